"""Migrates the database, and then answers each line of JSON on the standard input with one on the output.

{"model": "shop.Tag", "create": {"name": "new"}} saves a row, and gives its key.
{"model": "shop.Tag", "filter": {"name": "new"}, "order": "-id"} gives the names of the rows that are found.

It writes the app's migrations beside its models, so run it in a copy of this folder.
"""

import json
import os
import sys
from datetime import timedelta

import django
from django.apps import apps
from django.core.management import call_command


def read(field, value):
    if field.get_internal_type() == "DurationField":
        return timedelta(seconds=value)
    return field.to_python(value)


def to_python(model, values):
    """Reads each value that is for a field, and leaves those of lookups such as due__gt to Django."""
    fields = {field.attname: field for field in model._meta.concrete_fields}
    return {name: read(fields[name], value) if name in fields else value for name, value in values.items()}


def create(model, values):
    links = {field.name: values.pop(field.name, []) for field in model._meta.many_to_many}
    row = model.objects.create(**to_python(model, values))
    for name, keys in links.items():
        getattr(row, name).set(keys)
    return [str(row.pk)]


def find(model, lookups, order):
    # Whole rows are loaded, so a value that Django cannot read is an error.
    return [str(row) for row in model.objects.filter(**to_python(model, lookups)).order_by(order)]


def main():
    os.environ["DJANGO_SETTINGS_MODULE"] = "settings"
    django.setup()
    call_command("makemigrations", "shop", verbosity=0)
    call_command("migrate", verbosity=0)
    for line in sys.stdin:
        request = json.loads(line)
        model = apps.get_model(request["model"])
        if "create" in request:
            answer = create(model, request["create"])
        else:
            answer = find(model, request["filter"], request["order"])
        print(json.dumps(answer), flush=True)


main()
