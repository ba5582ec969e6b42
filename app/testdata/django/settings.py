"""The settings of a project whose database is the SQLite file or the postgres:// URL in $DATABASE."""

import os
from urllib.parse import parse_qsl, unquote, urlsplit


def database(address):
    if "://" not in address:
        return {"ENGINE": "django.db.backends.sqlite3", "NAME": address}
    url = urlsplit(address)
    return {
        "ENGINE": "django.db.backends.postgresql",
        "NAME": url.path.lstrip("/"),
        "HOST": url.hostname,
        "PORT": url.port,
        "USER": unquote(url.username or ""),
        "PASSWORD": unquote(url.password or ""),
        "OPTIONS": dict(parse_qsl(url.query)),
    }


DATABASES = {"default": database(os.environ["DATABASE"])}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
INSTALLED_APPS = ["django.contrib.contenttypes", "django.contrib.auth", "shop"]
SECRET_KEY = "for tests"
TIME_ZONE = "UTC"
USE_TZ = True
