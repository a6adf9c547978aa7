"""Reading files. A reader yields batches; `guess` decides what they mean, and `_data` builds transactions of them."""
