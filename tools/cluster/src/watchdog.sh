#!/bin/sh
# Waits for the end of its input, which comes when the process that owns the clusters ends in any
# way. Then stops the servers, which are the rest of its process group, and removes the directory $1.
trap '' HUP INT QUIT TERM
read -r _
kill -s QUIT 0

tries=500
while [ $((tries -= 1)) -gt 0 ] && ls "$1"/*/data/postmaster.pid; do
    sleep 0.02
done
rm -rf "$1" || { sleep 1 && rm -rf "$1"; }
