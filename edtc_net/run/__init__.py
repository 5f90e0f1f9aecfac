"""A user's files: config, task, code, key and inputs in; traces and received files out."""
