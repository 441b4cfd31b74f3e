"""Alerts: what the journal records is sent through Apprise, beside the run and never in it."""
