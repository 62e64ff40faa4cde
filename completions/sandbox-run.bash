# Completion of sandbox-run for bash 4.4 or later, with or without bash-completion.
# shellcheck shell=bash
#
# Bash cuts COMP_WORDS at every = and :, and around some quotes, which is just what the values here are made of.
# So the line is split afresh, and a reply is what was typed, untouched, followed by the quoted rest of a match.
# The functions share the local variables of _sandbox_run.

# Each option, and the _sandbox_run_* function that completes its value; empty where it takes none.
declare -gA _sandbox_run_options=(
    [-p]=promises [--pledge]=promises
    [-e]=promises [--execpromises]=promises
    [-u]=unveil [--unveil]=unveil [--unveil-try]=unveil
    [--hide]=files [--readonly]=files [--private-dir]=files
    [--view]=view [--no-runtime]=''
    [-c]='' [--capmode]='' [--dir]=dir
    [--connect]=nothing [--bind]=nothing [--net]=net
    [--private-tmp]='' [--clear-env]='' [--env]=variables
    [--close-fds]='' [--keep-fd]=nothing
    [--rlimit]=limits [--timeout]=nothing
    [--profile]=profiles [--profiles]='' [--show-profile]=profiles
    [--learn]=files [-v]='' [--verbose]='' [--log]=files
    [--explain]='' [--check]='' [--json]='' [--best-effort]=''
    [-q]='' [--quiet]='' [-h]='' [--help]='' [--version]=''
)

# Offer each word that, put after $1, continues $value. A list of choices leaves $1 out.
_sandbox_run_offer() {
    local lead=$1 word
    for word in "${@:2}"; do
        if [[ $lead$word == "$value"* ]]; then
            labels+=("$word")
            word=$lead$word
            endings+=("${word:${#value}}")
        fi
    done
}

# Print the names that start with $1, each ended by a NUL. A subshell, so that the user's glob settings survive.
_sandbox_run_glob() (
    set +f
    shopt -s nullglob
    shopt -u failglob
    for path in "$1"*; do
        printf '%s\0' "$path"
    done
)

# Offer directories, and files followed by $1; only directories if there is no $1.
_sandbox_run_paths() {
    local path parent=${value%"${value##*/}"}
    while IFS= read -rd '' path; do
        if [[ -d $path ]]; then
            _sandbox_run_offer "$parent" "${path##*/}/"
        elif (($#)); then
            _sandbox_run_offer "$parent" "${path##*/}$1"
        fi
    done < <(_sandbox_run_glob "$value")
}

# The letters so far are a choice too, or Tab would turn rwx into rwxc unasked.
_sandbox_run_letters() {
    local letters=${value##*:} letter
    [[ $value == ?*:* && $letters != *[^rwxc]* ]] || return 0
    [[ $letters ]] && _sandbox_run_offer "${value%:*}:" "$letters"
    for letter in r w x c; do
        [[ $letters == *$letter* ]] || _sandbox_run_offer "${value%:*}:" "$letters$letter"
    done
}

_sandbox_run_unveil() {
    _sandbox_run_letters
    _sandbox_run_paths :
}

_sandbox_run_dir() {
    [[ $value =~ ^[0-9]+= ]] || return 0
    value=${value#*=}
    _sandbox_run_letters
    _sandbox_run_paths
}

_sandbox_run_promises() {
    local listed=${value%"${value##*[, ]}"} name
    for name in stdio rpath wpath cpath dpath tmppath inet mcast fattr chown flock unix dns getpw sendfd recvfd \
        tape tty proc exec prot_exec settime ps vminfo id pf route wroute audio video bpf drm vmm disklabel \
        unveil ipc error ptrace; do
        [[ ,${listed// /,} == *,$name,* ]] || _sandbox_run_offer "$listed" "$name"
    done
    # A comma may follow.
    compopt -o nospace
}

_sandbox_run_profiles() {
    if [[ $value == */* ]]; then
        _sandbox_run_files
        return
    fi
    # The one on PATH is asked: nothing on the line is ever run.
    local names
    mapfile -t names < <(command sandbox-run --profiles 2>/dev/null)
    _sandbox_run_offer '' "${names[@]%%$'\t'*}"
}

_sandbox_run_variables() {
    local names
    mapfile -t names < <(compgen -e)
    _sandbox_run_offer '' "${names[@]}"
}

_sandbox_run_limits() {
    _sandbox_run_offer '' {as,core,cpu,data,fsize,locks,memlock,msgqueue,nice,nofile,nproc,rss}= \
        {rtprio,rttime,sigpending,stack}=
}

_sandbox_run_view() { _sandbox_run_offer '' auto require off; }
_sandbox_run_net() { _sandbox_run_offer '' host loopback; }
_sandbox_run_files() { _sandbox_run_paths ''; }
_sandbox_run_nothing() { :; }

# Set $piece to the start of $1 that the shell reads as one thing, and $text to what it stands for.
# Only variables are expanded: nothing on the line is ever run.
_sandbox_run_read_piece() {
    local variable='^[$](([A-Za-z_][A-Za-z_0-9]*)|\{([A-Za-z_][A-Za-z_0-9]*)\})' name
    local substitution=$'^(\\$\\([^)]*\\)|`[^`]*`)'
    piece=${1:0:1} text=${1:0:1}
    if [[ $quote == "'" ]]; then
        return
    elif [[ $piece == \\ && (! $quote || ${1:1:1} != [^\$\`\"\\]) ]]; then
        piece=${1:0:2} text=${1:1:1}
    elif [[ $1 =~ $variable ]]; then
        piece=${BASH_REMATCH[0]} name=${BASH_REMATCH[2]}${BASH_REMATCH[3]}
        text=${!name-}
    elif [[ $1 =~ $substitution ]]; then
        piece=${BASH_REMATCH[0]} text=${BASH_REMATCH[0]}
    elif [[ $1 == \~/* ]] && ((at == starts[-1])); then
        text=~
    fi
}

# Split the line up to the cursor into $args, which begin at $starts. Set $quote to the quote that is still open,
# and $typed to the text that readline will replace.
_sandbox_run_split() {
    local line=${COMP_LINE:0:COMP_POINT} at from=0 outer=0 piece text
    args=('') starts=(0)
    for ((at = 0; at < ${#line}; at += ${#piece})); do
        _sandbox_run_read_piece "${line:at}"
        if [[ $piece == "$quote" ]]; then
            quote='' from=$outer
        elif [[ ! $quote && $piece == [\"\'] ]]; then
            quote=$piece outer=$from from=$((at + 1))
        elif [[ ! $quote && $piece == [[:space:]] ]]; then
            ((at > starts[-1])) && args+=('') starts+=(0)
            from=$((at + 1)) starts[-1]=$from
        else
            args[-1]+=$text
            # Readline counts @ as part of the word that follows it.
            [[ ! $quote && $COMP_WORDBREAKS == *"$piece"* ]] && from=$at && [[ $piece != @ ]] && ((++from))
        fi
    done
    typed=${line:from}
    # Two matches may have had no more in common than the backslash of their next characters.
    [[ $piece == \\ && ! $text ]] && typed=${typed%?}
}

# Set $kind to the kind of value that the option word $1 takes, and $value to the part of it within the word.
# Succeed if the value is within the word, not in the next one.
_sandbox_run_read_option() {
    local i
    kind='' value=''
    if [[ $1 == --* ]]; then
        kind=${_sandbox_run_options[${1%%=*}]-} value=${1#*=}
        [[ $1 == *=* ]]
        return
    fi
    for ((i = 1; i < ${#1} && ! ${#kind}; i++)); do
        kind=${_sandbox_run_options[-${1:i:1}]-} value=${1:i+1}
    done
    [[ $kind && $value ]]
}

# Set $first to the index of the command's name if the options have ended, and $kind if a value is due.
_sandbox_run_scan() {
    local i
    for ((i = 1; i < ${#args[@]} - 1; i++)); do
        if [[ ${COMP_LINE:starts[i]} =~ ^[0-9\&]*[\<\>]+([[:space:]]?) ]]; then
            [[ ${BASH_REMATCH[1]} ]] && ((++i))
        elif [[ $kind ]]; then
            kind=''
        elif [[ ${args[i]} == -- ]]; then
            first=$((i + 1))
            return
        elif [[ ${args[i]} != -?* ]]; then
            break
        elif _sandbox_run_read_option "${args[i]}"; then
            kind=''
        fi
    done
    ((i == ${#args[@]})) && kind=files
    [[ ! $kind && ${args[i]} != -* ]] && first=$i
}

# Turn $endings into COMPREPLY.
_sandbox_run_reply() {
    local ending character
    # Readline is only going to list them.
    if ((${COMP_TYPE:-0} == 63)); then
        COMPREPLY=("${labels[@]}")
        return
    fi
    [[ ${labels[0]-} == *[/:=] ]] && compopt -o nospace
    for ending in "${endings[@]}"; do
        if [[ $quote == "'" ]]; then
            ending=${ending//\'/\'\\\'\'}
        elif [[ $quote ]]; then
            for character in \\ \" \$ \`; do
                ending=${ending//"$character"/\\"$character"}
            done
            ending=${ending//!/\"\\!\"}
        elif [[ $ending ]]; then
            printf -v ending %q "$ending"
        fi
        COMPREPLY+=("$typed$ending")
    done
}

# What bash-completion would do for us: a name, then the command's own function if it has one, else files.
_sandbox_run_plain_command() {
    local specification
    if ((first == ${#args[@]} - 1)); then
        compopt -o filenames
        mapfile -t COMPREPLY < <(compgen -c -- "${args[first]}")
    elif specification=$(complete -p -- "${args[first]##*/}" 2>/dev/null) && [[ $specification =~ -F\ ([^ ]+) ]]; then
        "${BASH_REMATCH[1]}" "${args[first]}" "$typed" "${COMP_WORDS[COMP_CWORD - 1]}"
    else
        compopt -o default
    fi
}

# Complete as though the line began at the command's name.
_sandbox_run_command() {
    local before=${COMP_LINE:0:starts[first]} count
    for ((count = 0; count < COMP_CWORD; count++)); do
        [[ $before == *[^[:space:]]* ]] || break
        before=${before#*"${COMP_WORDS[count]}"}
    done
    local COMP_LINE=${COMP_LINE:starts[first]} COMP_POINT=$((COMP_POINT - starts[first]))
    local COMP_WORDS=("${COMP_WORDS[@]:count}") COMP_CWORD=$((COMP_CWORD - count))
    if declare -F _comp_command_offset >/dev/null; then
        _comp_command_offset 0
    elif declare -F _command_offset >/dev/null; then
        _command_offset 0
    else
        _sandbox_run_plain_command
    fi
}

_sandbox_run() {
    local args starts quote='' typed first='' kind='' value labels=() endings=()
    COMPREPLY=()
    _sandbox_run_split
    _sandbox_run_scan
    if [[ $first ]]; then
        _sandbox_run_command
        return 0
    elif [[ $kind ]]; then
        value=${args[-1]}
        "_sandbox_run_$kind"
    elif _sandbox_run_read_option "${args[-1]}"; then
        "_sandbox_run_${kind:-nothing}"
    else
        value=${args[-1]}
        _sandbox_run_offer '' "${!_sandbox_run_options[@]}"
    fi
    _sandbox_run_reply
    return 0
}

complete -F _sandbox_run sandbox-run
