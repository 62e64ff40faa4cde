#include "monitor/files/trivia.h"

#include "base/quote.h"

#include <ctype.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    WORDS_MAX = 8192
};

static size_t read_words(const struct request *request, char words[static WORDS_MAX])
{
    char path[sizeof "/proc/-2147483648/cmdline"];

    (void)snprintf(path, sizeof path, "/proc/%d/cmdline", request->tid);
    SCOPED int fd = open(path, O_RDONLY | O_CLOEXEC);
    const ssize_t length = fd < 0 ? -1 : read_all(fd, words, WORDS_MAX - 1);
    words[length < 0 ? 0 : length] = '\0';
    return length < 0 ? 0 : (size_t)length;
}

bool caller_was_given(const struct request *request, const char *text)
{
    char words[WORDS_MAX];

    return memmem(words, read_words(request, words), text, strlen(text)) != NULL;
}

static bool caller_was_given_word(const struct request *request, const char *word)
{
    char words[WORDS_MAX];
    const char *end = words + read_words(request, words);

    for (const char *start = words; start < end;) {
        const size_t length = strcspn(start, " \t\n;'\"");
        if (length == strlen(word) && memcmp(start, word, length) == 0)
            return true;
        start += length + 1;
    }
    return false;
}

static bool caller_is_shell(const struct request *request)
{
    char link[sizeof "/proc/-2147483648/exe"], path[PATH_MAX];

    (void)snprintf(link, sizeof link, "/proc/%d/exe", request->tid);
    return read_link(AT_FDCWD, link, path) &&
           (fnmatch("*sh", path, 0) == 0 || strcmp(path_basename(path), "busybox") == 0);
}

static bool is_variable(const char *name, const char *text)
{
    const char *value = getenv(name);

    return value != NULL && strcmp(value, text) == 0;
}

bool look_is_trivia(const struct request *request, const struct path_call *call)
{
    const char *text = call->targets[0].text;

    if ((call->action != ACTION_STAT && call->action != ACTION_STATX) || !call->targets[0].follows)
        return false;
    const bool is_shells = strcmp(text, ".") == 0 || is_variable("PWD", text) || is_variable("OLDPWD", text) ||
                           (request->plan->cwd != NULL && strcmp(text, request->plan->cwd) == 0);
    return (strcmp(text, "/") == 0 || (is_shells && caller_is_shell(request))) && !caller_was_given_word(request, text);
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

bool socket_is_trivia(const struct request *request, const char *path)
{
    return strcmp(path, "/var/run/nscd/socket") == 0 && !caller_was_given(request, path);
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

bool call_is_like_mkstemp(const struct path_call *call)
{
    const char *name = path_basename(call->locations[0].path);
    const size_t length = strlen(name), random = strlen("XXXXXX");

    return path_call_opens_with(call, O_RDWR | O_CREAT | O_EXCL) && call->mode == (S_IRUSR | S_IWUSR) &&
           length > random && strspn(name + length - random, LETTERS_AND_DIGITS) == random;
}

bool call_makes_one_off(struct request *request, const struct path_call *call, const char *name)
{
    return (call_is_like_mkstemp(call) && !caller_was_given(request, name)) ||
           name_is_one_off(request, name, call->action == ACTION_MKDIR || path_call_opens_with(call, O_EXCL));
}
