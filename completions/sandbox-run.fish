# Completion of sandbox-run for fish 3.5 or later.

# The options that take a value; __sandbox_run_option adds to it.
set -g __sandbox_run_valued

# Succeed if the word is an option whose value is the next word. Short options may be run together, as in -qp.
function __sandbox_run_wants_value -a word
    if not string match -q -- '--*' $word
        set -l letters (string replace -rf -- '^-(\w)$' '$1' $__sandbox_run_valued | string join '')
        set word (string replace -r -- "^-[^$letters]*" - $word)
    end
    contains -- "$word" $__sandbox_run_valued
end

# Print how many finished words come before the command's name. Fail while the options go on.
function __sandbox_run_command_start
    set -l words (commandline -opc)
    set -l i 2
    while set -q words[$i]
        if test "$words[$i]" = --
            echo $i
            return 0
        else if not string match -qr -- '^-.' $words[$i]
            math $i - 1
            return 0
        end
        __sandbox_run_wants_value $words[$i]; and set i (math $i + 1)
        set i (math $i + 1)
    end
    test $i -eq (math (count $words) + 1); and not string match -q -- '-*' (commandline -ct); and count $words
end

function __sandbox_run_in_options
    not __sandbox_run_command_start >/dev/null
end

function __sandbox_run_command
    set -l start (__sandbox_run_command_start); or return
    set -l words (commandline -opc)
    set -e words[1..$start]
    set -l line (string escape -- $words) (commandline -ct)
    complete --do-complete="$line"
end

# Print the value so far, without its quotes and without an option in the same word.
function __sandbox_run_value
    set -l word (commandline -ct | string unescape)
    __sandbox_run_wants_value (commandline -opc)[-1]
    or set word (string replace -r -- '^(--[^=]*=|-[cqhv]*[peu])' '' $word)
    printf '%s\n' "$word"
end

function __sandbox_run_promises -a value
    set -l listed (string replace -r -- '[^, ]*$' '' $value)
    set -l names (string replace -a -- , ' ' $listed | string split ' ')
    set -l promises \
        stdio 'Compute, use open descriptors, start threads' \
        rpath 'Open files and directories to read them' \
        wpath 'Open files to write them' \
        cpath 'Create, remove, rename and link' \
        dpath 'Create FIFOs and device files' \
        tmppath 'Create, read, write and remove under /tmp' \
        inet 'IPv4 and IPv6 sockets' \
        mcast 'Join multicast groups' \
        fattr 'Change modes, times and extended attributes' \
        chown 'Give files to another owner or group' \
        flock 'Lock files' \
        unix 'Unix-domain sockets' \
        dns "Resolve names: the resolver's files and port 53" \
        getpw 'Look up users and groups' \
        sendfd 'Send descriptors' \
        recvfd 'Receive descriptors' \
        tape 'Control tape drives' \
        tty 'Open /dev/tty and change terminal settings' \
        proc 'Start, signal and schedule processes' \
        exec 'Run other programs' \
        prot_exec 'Make memory executable, as a JIT does' \
        settime 'Set the clock' \
        ps 'Read the process list in /proc' \
        vminfo 'Read memory and load figures in /proc' \
        id 'Change user and group ids' \
        pf 'Control the packet filter by netlink' \
        route 'Read routes and interfaces' \
        wroute 'Change routes and interfaces' \
        audio 'Control ALSA devices' \
        video 'Control V4L2 devices' \
        bpf "Read a packet socket's statistics" \
        drm 'Control graphics devices' \
        vmm 'Control KVM' \
        disklabel "Ask for a disk's size and geometry" \
        unveil 'Nothing more: narrowing is always allowed' \
        ptrace 'Trace processes inside the sandbox' \
        ipc 'Shared memory, semaphores and message queues' \
        error 'A violation returns ENOSYS instead of killing'
    for i in (seq 1 2 (count $promises))
        contains -- $promises[$i] $names; or printf '%s%s\t%s\n' $listed $promises[$i] $promises[(math $i + 1)]
    end
end

# Print the directories that continue the path, and the files followed by file_suffix if there is one.
# Fish's own file completion would start afresh after each : and =.
function __sandbox_run_paths -a path lead file_suffix
    set -l parent (string replace -r -- '[^/]*$' '' $path)
    set -l real $path
    # Only the shell expands a tilde, and only at the start of a word.
    string match -q -- '~/*' (commandline -ct); and set real (string replace -- '~' '$HOME' $path)
    if set -l parts (string match -r -- '^\$(\w+)(/.*)' $real)
        set real "$$parts[2]$parts[3]"
    end
    for match in $real*
        set -l name (string replace -r -- '.*/' '' $match)
        if test -d $match
            printf '%s\n' "$lead$parent$name/"
        else if set -q argv[3]
            printf '%s\n' "$lead$parent$name$file_suffix"
        end
    end
end

# The letters so far are a choice too, or Tab would turn rwx into rwxc unasked.
function __sandbox_run_letters -a value
    set -l letters (string match -rg -- '.(:[rwxc]*)$' $value); or return
    test $letters = :; or printf '%s\t%s\n' $value 'Nothing more'
    for choice in r\t'Read and list' w\t'Write and change' x\tExecute c\t'Create and remove'
        string match -q -- '*'(string sub -l 1 $choice)'*' $letters; or printf '%s\n' $value$choice
    end
end

function __sandbox_run_unveil -a value
    __sandbox_run_letters $value
    __sandbox_run_paths $value '' :
end

function __sandbox_run_dir -a value
    set -l parts (string match -r -- '^(\d+=)(.*)' $value); or return
    __sandbox_run_letters $value
    __sandbox_run_paths $parts[3] $parts[2]
end

function __sandbox_run_files -a value
    __sandbox_run_paths $value '' ''
end

function __sandbox_run_profiles -a value
    if string match -q -- '*/*' $value
        __sandbox_run_files $value
        return
    end
    # The one on PATH is asked: nothing on the line is ever run.
    command -q sandbox-run; and command sandbox-run --profiles 2>/dev/null
end

function __sandbox_run_limits
    printf '%s=\n' as core cpu data fsize locks memlock msgqueue nice nofile nproc rss rtprio rttime sigpending stack
end

function __sandbox_run_variables
    set --names --export
end

function __sandbox_run_view
    printf '%s\n' auto require off
end

function __sandbox_run_net
    printf '%s\n' host loopback
end

function __sandbox_run_nothing
end

# The kind names the __sandbox_run_* function that completes the value. A dash means no letter, or no value.
function __sandbox_run_option -a name letter kind description
    set -l flags -l $name
    test $letter = -; or set -a flags -s $letter
    if test $kind != -
        set -a flags -x -a "(__sandbox_run_$kind (__sandbox_run_value))"
        set -a __sandbox_run_valued --$name (string match -v -- -- -$letter)
    end
    complete -c sandbox-run -n __sandbox_run_in_options $flags -d $description
end

complete -c sandbox-run -f -a '(__sandbox_run_command)'

__sandbox_run_option pledge       p promises  'Allow only these kinds of system call'
__sandbox_run_option execpromises e promises  'Run the command with these fewer promises'
__sandbox_run_option unveil       u unveil    'Show a path and hide the rest'
__sandbox_run_option unveil-try   - unveil    'Show a path unless it is missing'
__sandbox_run_option view         - view      'Whether to hide paths by mounts'
__sandbox_run_option no-runtime   - -         'Grant no libraries, locales or devices'
__sandbox_run_option capmode      c -         'Allow descriptors but no global names'
__sandbox_run_option dir          - dir       'Hand over a directory as a capability'
__sandbox_run_option connect      - nothing   'Allow connecting and sending only there'
__sandbox_run_option bind         - nothing   'Allow listening only there'
__sandbox_run_option net          - net       'Use the host network or a private loopback'
__sandbox_run_option hide         - files     'Hide a path'
__sandbox_run_option readonly     - files     'Let nothing change below a path'
__sandbox_run_option private-dir  - files     'Give the command an empty directory in place of this one'
__sandbox_run_option private-tmp  - -         'Give the command an empty /tmp and /dev/shm'
__sandbox_run_option clear-env    - -         'Start from an empty environment'
__sandbox_run_option env          - variables 'Keep or set a variable'
__sandbox_run_option close-fds    - -         'Close inherited descriptors above 2'
__sandbox_run_option keep-fd      - nothing   'Spare a descriptor from --close-fds'
__sandbox_run_option rlimit       - limits    'Set a resource limit'
__sandbox_run_option timeout      - nothing   'End the whole process tree after this long'
__sandbox_run_option profile      - profiles  'Read options from a profile'
__sandbox_run_option profiles     - -         'List the profiles that have names'
__sandbox_run_option show-profile - profiles  'Print a profile'
__sandbox_run_option learn        - files     'Refuse nothing, and write what the policy lacks'
__sandbox_run_option explain      - -         'Print the plan, and run nothing'
__sandbox_run_option check        - -         'Print what this host can enforce'
__sandbox_run_option json         - -         'Print the plan or the check as JSON'
__sandbox_run_option best-effort  - -         'Run even if something cannot be enforced'
__sandbox_run_option verbose      v -         'Print each refusal, and what would allow it'
__sandbox_run_option log          - files     'Add refusals and violations to a file, as JSON'
__sandbox_run_option quiet        q -         'Print no refusals, violations or warnings'
__sandbox_run_option help         h -         'Print the options and promises'
__sandbox_run_option version      - -         'Print the version'
