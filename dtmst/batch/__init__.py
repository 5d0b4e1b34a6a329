"""Many recordings to many files: which name each output gets, and what became of it."""

from dtmst.batch.jobs import Job, Outcome
from dtmst.batch.plan import plan_jobs
from dtmst.batch.run import run_jobs

__all__ = ["Job", "Outcome", "plan_jobs", "run_jobs"]
