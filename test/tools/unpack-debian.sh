#!/bin/sh
# Unpacks the Debian programs that some tests drive into test/tools/debian/. Nothing is installed on the system.
set -eu

target="$(cd "$(dirname "$0")" && pwd)/debian"
downloads=$(mktemp -d)
trap 'rm -rf "$downloads"' EXIT

cd "$downloads"
apt-get -o APT::Sandbox::User="$(id -un)" download -qq gh monitoring-plugins-basic monitoring-plugins-common cron busybox
rm -rf "$target"
for package in ./*.deb; do dpkg-deb --extract "$package" "$target"; done
