#include "policy/limit.h"

#include "base/arena.h"
#include "base/text.h"

#include <string.h>
#include <strings.h>

static const struct {
    char name[sizeof "sigpending"];
    int resource;
} resources[] = {
    {"as", RLIMIT_AS},           {"core", RLIMIT_CORE},
    {"cpu", RLIMIT_CPU},         {"data", RLIMIT_DATA},
    {"fsize", RLIMIT_FSIZE},     {"locks", RLIMIT_LOCKS},
    {"memlock", RLIMIT_MEMLOCK}, {"msgqueue", RLIMIT_MSGQUEUE},
    {"nice", RLIMIT_NICE},       {"nofile", RLIMIT_NOFILE},
    {"nproc", RLIMIT_NPROC},     {"rss", RLIMIT_RSS},
    {"rtprio", RLIMIT_RTPRIO},   {"rttime", RLIMIT_RTTIME},
    {"stack", RLIMIT_STACK},     {"sigpending", RLIMIT_SIGPENDING},
};

static bool parse_resource(const char *name, int *resource)
{
    struct suggestion suggestion = {0};

    for (size_t i = 0; i < COUNT(resources); i++) {
        if (strcasecmp(name, resources[i].name) == 0) {
            *resource = resources[i].resource;
            return true;
        }
        suggest(&suggestion, name, resources[i].name);
    }
    if (suggestion.best != NULL)
        return fail("unknown limit \"%s\" (did you mean \"%s\"?)", name, suggestion.best);
    return fail("unknown limit \"%s\": the names are prlimit's, such as as, cpu, fsize, nofile and nproc", name);
}

/* K and KiB are 1024; KB is 1000. */
static bool parse_amount(const char *text, rlim_t *amount)
{
    static const char prefixes[] = "kmgtp";
    uint64_t number;

    *amount = RLIM_INFINITY;
    if (strcmp(text, "unlimited") == 0 || strcmp(text, "infinity") == 0)
        return true;
    if (!scan_number(&text, INT64_MAX, &number))
        return false;
    if (*text != '\0') {
        const char *prefix = strchr(prefixes, *text | ' ');
        const uint64_t base = strcasecmp(text + 1, "B") == 0 ? 1000 : 1024;
        if (prefix == NULL || (base == 1024 && text[1] != '\0' && strcasecmp(text + 1, "iB") != 0))
            return false;
        for (const char *step = prefixes; step <= prefix; step++) {
            if (number > INT64_MAX / base)
                return false;
            number *= base;
        }
    }
    *amount = number;
    return true;
}

static bool has_suffix(const char *amount)
{
    const size_t digits = strspn(amount, "0123456789");

    return digits > 0 && amount[digits] != '\0';
}

bool limit_parse(const char *text, struct limit *limit)
{
    char *name = arena_string(text);

    if (name == NULL)
        return false;
    char *soft = strchr(name, '=');
    if (soft == NULL)
        return fail("invalid limit \"%s\": write NAME=VALUE, such as nofile=256", text);
    *soft++ = '\0';
    char *hard = strchr(soft, ':');
    if (hard != NULL)
        *hard++ = '\0';
    else
        hard = soft;

    *limit = (struct limit){.text = text, .sets_soft = *soft != '\0', .sets_hard = *hard != '\0'};
    if (!parse_resource(name, &limit->resource))
        return false;
    if ((!limit->sets_soft && !limit->sets_hard) || (limit->sets_soft && !parse_amount(soft, &limit->value.rlim_cur)) ||
        (limit->sets_hard && !parse_amount(hard, &limit->value.rlim_max)))
        return fail("invalid limit \"%s\": write a number, a size such as 512M, \"unlimited\" or SOFT:HARD", text);
    if ((limit->resource == RLIMIT_CPU || limit->resource == RLIMIT_RTTIME) && (has_suffix(soft) || has_suffix(hard)))
        return fail("invalid limit \"%s\": write a plain number, of seconds for cpu and microseconds for rttime", text);
    if (limit->sets_soft && limit->sets_hard && limit->value.rlim_cur > limit->value.rlim_max)
        return fail("invalid limit \"%s\": the soft limit is above the hard one", text);
    return true;
}

bool duration_parse(const char *text, uint64_t *milliseconds)
{
    enum {
        MILLION = 1000000,
        MOST_WHOLE = 100 * MILLION
    };
    static const struct {
        char name[sizeof "min"];
        uint64_t milliseconds;
    } units[] = {{"ms", 1}, {"", 1000}, {"s", 1000}, {"m", 60000}, {"min", 60000}, {"h", 3600000}, {"d", 86400000}};
    const char *rest = text;
    uint64_t whole = 0, millionths = 0;

    if (*rest != '.' && !scan_number(&rest, MOST_WHOLE, &whole))
        rest = "?";
    if (*rest == '.')
        for (uint64_t weight = MILLION / 10; *++rest >= '0' && *rest <= '9'; weight /= 10)
            millionths += weight * (uint64_t)(*rest - '0');
    for (size_t i = 0; i < COUNT(units); i++) {
        *milliseconds = whole * units[i].milliseconds + (millionths * units[i].milliseconds + MILLION - 1) / MILLION;
        if (strcmp(rest, units[i].name) == 0 && *milliseconds > 0)
            return true;
    }
    return fail("invalid duration \"%s\": write a time above zero, such as 500ms, 30s, 1.5m or 2h", text);
}
