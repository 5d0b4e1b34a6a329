# All the GPUs of each node. Each takes a batch of data.batch_size.
defaults:
  - gpu

strategy: ddp
devices: auto
num_nodes: 1
