#include "monitor/files/trivia.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

bool caller_was_given(const struct request *request, const char *text)
{
    char path[sizeof "/proc/-2147483648/cmdline"], words[8192];

    (void)snprintf(path, sizeof path, "/proc/%d/cmdline", request->tid);
    SCOPED int fd = open(path, O_RDONLY | O_CLOEXEC);
    const ssize_t length = fd < 0 ? -1 : read_all(fd, words, sizeof words);
    return length > 0 && memmem(words, (size_t)length, text, strlen(text)) != NULL;
}

bool call_is_trivia(const struct request *request, const struct path_call *call)
{
    static const char *const trivia[] = {
        "/proc/filesystems",
        "/proc/mounts",
        "/proc/self/maps",
        "/proc/self/coredump_filter",
        "/proc/sys/crypto/fips_enabled",
        "/sys/fs/selinux",
        "/selinux",
        "/etc/selinux/config",
        "/proc/sys/kernel/ngroups_max",
    };

    if (path_call_opens_with(call, O_NONBLOCK) && strcmp(call->targets[0].text, "/dev/tty") == 0)
        return true;
    for (size_t i = 0; i < COUNT(trivia); i++)
        if (strcmp(call->targets[0].text, trivia[i]) == 0)
            return !caller_was_given(request, trivia[i]);
    return false;
}

bool name_looks_random(const char *name)
{
    size_t run = 0, digits = 0;
    bool has_lower = false, has_inner_upper = false, has_digit = false;

    for (; *name != '\0'; name++) {
        const int character = (unsigned char)*name;
        run = isalnum(character) ? run + 1 : 0;
        digits = isdigit(character) ? digits + 1 : 0;
        has_lower = run > 0 && (has_lower || islower(character));
        has_inner_upper = run > 1 && (has_inner_upper || isupper(character));
        has_digit = run > 0 && (has_digit || digits > 0);
        if (digits >= 3 || (run >= 6 && (has_digit || (has_lower && has_inner_upper))))
            return true;
    }
    return false;
}

static bool holds_own_pid(struct request *request, const char *name)
{
    char digits[sizeof "-2147483648"];

    if (request_caller(request) == NULL)
        return false;
    const int length = snprintf(digits, sizeof digits, "%d", request->caller.pid);
    const char *found = strstr(name, digits);
    return length >= 3 && found != NULL && !isdigit((unsigned char)found[length]) &&
           (found == name || !isdigit((unsigned char)found[-1]));
}

bool name_is_one_off(struct request *request, const char *name, bool is_exclusive)
{
    return name_looks_random(name) &&
           (holds_own_pid(request, name) ||
            ((is_exclusive || strcasestr(name, "tmp") != NULL) && !caller_was_given(request, name)));
}
