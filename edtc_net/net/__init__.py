"""Connections: sockets, links, dialling, serving and resuming."""
