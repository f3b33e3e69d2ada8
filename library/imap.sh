#!/bin/sh
# heartbeat: findings=lines timeout=1m autonomy=confirm
# A mailbox has new mail. Nothing is marked as read. It needs IMAP_PASSWORD in .env.

server= # such as imap.example.com, or imap://mail.example.com:143 for STARTTLS
user= # the name that you log in with
folder=INBOX
secret=IMAP_PASSWORD # the name of the variable in .env that holds the password

exec "$HEARTBEAT_BIN" watch imap "$server" "$user" "$folder" "$secret"
