"""From received symbols back to the message that was sent."""
