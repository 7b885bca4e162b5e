"""The app that ``celery -A stackmst.worker worker`` finds. Importing it opens the database."""

from ..db.settings import Settings
from .node import Node

app = Node(Settings.load()).app
