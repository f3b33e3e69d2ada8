#!/bin/sh
# heartbeat: every=30m timeout=1m findings=lines
# An RSS, Atom or JSON feed has a new entry.

url= # the feed's address

# The entries that were seen are kept in HEARTBEAT_STATE. The first run only takes stock.
exec "$HEARTBEAT_BIN" watch feed "$url"
