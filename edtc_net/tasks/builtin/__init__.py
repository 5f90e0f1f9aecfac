"""The tasks that come with edtc."""
