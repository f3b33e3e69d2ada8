#!/bin/sh
# heartbeat: findings=lines timeout=60s host=here
#
# One finding for each file in inbox/, as three fields with tabs between them:
# a key, the file's path, and its size with the start of its text.
# The key holds a checksum, so a file that changes is a new finding.

# The usual case is an empty inbox, and it starts no program at all.
set -- inbox/*
[ -e "$1" ] || [ $# -gt 1 ] || exit 0

# Each file is read once, and remembered in $HEARTBEAT_STATE. One that is still being written waits for a later pulse.
# So does one whose name has one of these endings, as a download or an editor's backup does.
exec "$HEARTBEAT_BIN" watch inbox inbox .part .partial .crdownload .download .tmp '~'
