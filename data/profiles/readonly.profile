# Read whatever the user can read, and run other programs. Change nothing, and use no network.

pledge stdio rpath getpw flock tty proc exec prot_exec ps vminfo
unveil /:rx
