#!/bin/sh
# heartbeat: every=12h timeout=30s
# A server's TLS certificate expires soon.

server= # its name, such as example.com
port=443
days=14 # how soon

certificate=$(openssl s_client -connect "$server:$port" -servername "$server" 2>/dev/null </dev/null | openssl x509 2>/dev/null) || {
  echo "$server:$port showed no certificate" >&2
  exit 2
}

echo "$certificate" | openssl x509 -noout -checkend $((days * 86400)) >/dev/null && exit 0
echo "The certificate of $server expires on $(echo "$certificate" | openssl x509 -noout -enddate | cut -d= -f2)"
exit 1
