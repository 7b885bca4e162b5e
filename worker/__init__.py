"""The Celery app, dispatch, recovery and the embedded broker."""
