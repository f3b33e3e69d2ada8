#!/bin/sh
# heartbeat: findings=lines timeout=1m autonomy=confirm host=here
# A Maildir has new mail. Nothing is moved or marked as read.

folder= # the Maildir, which holds new/ and cur/

# An empty new/ needs no decoding.
names=$(ls "$folder/new" 2>/dev/null) && [ -z "$names" ] && exit 0
exec "$HEARTBEAT_BIN" watch maildir "$folder"
