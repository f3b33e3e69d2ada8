#!/bin/sh
# heartbeat: every=12h timeout=30s
# A server's TLS certificate expires soon.

server= # its name, such as example.com
port=443
days=14 # how soon

[ "$days" -ge 0 ] 2>/dev/null || { echo "days=$days is not a whole number" >&2 && exit 2; }
command -v openssl >/dev/null || { echo "openssl is not installed" >&2 && exit 2; }
certificate=$(openssl s_client -connect "$server:$port" -servername "$server" 2>/dev/null </dev/null | openssl x509 2>/dev/null) || {
  echo "$server:$port showed no certificate" >&2
  exit 2
}

# OpenSSL 3.6.0 exits 0 either way, and LibreSSL may print nothing, so both the code and the words count.
ends_within() {
  said=$(echo "$certificate" | openssl x509 -noout -checkend "$1") || return 0
  [ "$said" = "Certificate will expire" ]
}

ends_within $((days * 86400)) || exit 0
if ends_within 0; then verb=expired; else verb=expires; fi
echo "The certificate of $server $verb on $(echo "$certificate" | openssl x509 -noout -enddate | cut -d= -f2)"
exit 1
