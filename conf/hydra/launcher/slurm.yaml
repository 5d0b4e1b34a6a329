# A Slurm job for each of a sweep's. One that runs out of time is queued again, and resumes.
defaults:
  - submitit_slurm

timeout_min: 1440
max_num_timeout: 10
cpus_per_task: 8
mem_gb: 16
