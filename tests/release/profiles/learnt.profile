# Learnt from one run of: sh -c cat in/* > "out put/x"; id -un; mktemp >/dev/null -u; cd in/..; cat in/../in/*
# getpw: users or groups were looked up
# proc: sh called vfork
# exec: sh called execve on /usr/bin/cat
pledge stdio rpath wpath cpath getpw proc exec

unveil /usr/bin/cat:rx
unveil /usr/bin/id:rx
unveil /usr/bin/mktemp:rx
unveil /srv/project/in:r
# Made, replaced or removed by the run.
unveil /srv/project/out put/x:rwc
