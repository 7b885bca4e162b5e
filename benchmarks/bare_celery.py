"""The yardstick of service.py: Celery as it comes, with a task that does nothing."""

import os
import sys

from celery import Celery

app = Celery("bare", broker=os.environ["STACKMST_BROKER_URL"])


@app.task(name="nothing", ignore_result=True)
def nothing():
    pass


if __name__ == "__main__":
    app.worker_main(["worker", "--without-mingle", "--without-gossip", *sys.argv[1:]])
