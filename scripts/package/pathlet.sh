#!/bin/sh
# Runs Pathlet with the Node that came with it, from wherever it was unpacked or linked.
self=$0
[ -L "$self" ] && self=$(readlink -f "$self")
case $self in */*) ;; *) self=./$self ;; esac
home=$(CDPATH= cd -P "${self%/*}/../lib/pathlet" && pwd) || exit 2
# Without these, glibc keeps some tens of megabytes that have been freed.
export MALLOC_ARENA_MAX="${MALLOC_ARENA_MAX:-2}" MALLOC_MMAP_THRESHOLD_="${MALLOC_MMAP_THRESHOLD_:-262144}"
exec "$home/node" "$home/dist/cli/main.js" "$@"
