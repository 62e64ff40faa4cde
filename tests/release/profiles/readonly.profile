# Read whatever the user can read, and run other programs. Change nothing, and use no network.

pledge stdio rpath getpw flock tty proc exec prot_exec ps vminfo route
# The veil refuses these with an error. A violation would end git status, which only tries to refresh its index.
pledge wpath cpath fattr
unveil /:rx
