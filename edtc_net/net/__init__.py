"""Connections: sockets, links, dialling, serving, resuming, and watching over them."""
