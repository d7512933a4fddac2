"""The scripts behind the tables in the docs. Each runs with `python -m`; nothing else imports them."""
