#!/bin/sh
# heartbeat: every=15m timeout=1m findings=lines lasting=yes
# A number in a JSON reply is above or below a limit.

url= # the address to ask
path= # where the number is, such as data.rates[0].price
above=none # the upper limit
below=none # the lower limit
margin=0 # how far back inside the limit it must come to be over
header=none # one to send, such as Authorization: Bearer ${NAME}

exec "$HEARTBEAT_BIN" watch json-value "$url" "$path" "$above" "$below" "$margin" "$header"
