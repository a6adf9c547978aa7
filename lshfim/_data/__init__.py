"""From batches of cells to `Transactions`: the layouts, their encoders and the builder. Also the readers of memory."""
