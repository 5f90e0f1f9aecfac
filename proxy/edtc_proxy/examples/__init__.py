"""Example codes that an installed edtc needs too."""
