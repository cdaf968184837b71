"""Tells people of alerts by e-mail, chat or webhook, through Apprise."""
