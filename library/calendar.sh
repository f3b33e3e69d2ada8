#!/bin/sh
# heartbeat: timeout=1m findings=lines
# An event in a calendar starts soon.

url= # its ICS address or file, or ${NAME} for an address in .env
within=30m # how far to look ahead

# The occurrences that were reported are kept in HEARTBEAT_STATE.
exec "$HEARTBEAT_BIN" watch calendar "$url" "$within"
