import uuid

from django.db import models


class Named(models.Model):
    name = models.CharField(max_length=40)

    class Meta:
        abstract = True

    def __str__(self):
        return self.name


class Customer(Named):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)


class Tag(Named):
    pass


class Sale(Named):
    """The usual fields, for three tables that the test fills differently."""

    placed = models.DateTimeField(db_index=True)
    changed = models.DateTimeField(auto_now=True)
    due = models.DateField()
    opens = models.TimeField()
    takes = models.DurationField()
    paid = models.BooleanField(default=False)
    gift = models.BooleanField(null=True)
    price = models.DecimalField(max_digits=12, decimal_places=2)
    weight = models.FloatField()
    serial = models.BigIntegerField()
    token = models.UUIDField()
    extra = models.JSONField()
    seal = models.BinaryField()
    customer = models.ForeignKey(Customer, models.PROTECT)
    tags = models.ManyToManyField(Tag)

    class Meta:
        abstract = True


class Order(Sale):
    pass


class Booking(Sale):
    pass


class Refund(Sale):
    pass
