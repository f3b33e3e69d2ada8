#!/bin/sh
# heartbeat: findings=kinds timeout=1m host=here
# A log, or systemd's journal, has a new kind of error line.

log= # the file, or journal, or journal:UNIT
pattern='error|fatal|panic' # an extended regular expression, in any letter case

exec "$HEARTBEAT_BIN" watch log "$log" "$pattern"
