/* Option values, #! lines and escaping. */
#include "suites.h"

#include "base/text.h"
#include "cli/profiles/values.h"
#include "plan/script.h"
#include "policy/policy.h"

#include <string.h>

START_TEST(durations)
{
    static const struct {
        const char *text;
        uint64_t milliseconds;
    } rows[] = {{"2", 2000},      {"1.5m", 90000}, {".25s", 250}, {"0.0001", 1}, {"3ms", 3},
                {"1d", 86400000}, {"0s", 0},       {".", 0},      {"1 s", 0}};
    uint64_t milliseconds;

    for (size_t i = 0; i < COUNT(rows); i++)
        ck_assert_uint_eq(duration_parse(rows[i].text, &milliseconds) ? milliseconds : 0, rows[i].milliseconds);
}
END_TEST

START_TEST(limits)
{
    struct limit limit;

    ck_assert(limit_parse("AS=2KB:1MiB", &limit));
    ck_assert(limit.resource == RLIMIT_AS && limit.value.rlim_cur == 2000 && limit.value.rlim_max == 1 << 20);
    ck_assert(limit_parse("core=:unlimited", &limit));
    ck_assert(!limit.sets_soft && limit.value.rlim_max == RLIM_INFINITY);
    ck_assert(!limit_parse("as=9999999P", &limit));
}
END_TEST

START_TEST(endpoints_print_as_they_are_written)
{
    static const char *const texts[] = {"443",           "1-65535",   "10.0.0.0/8:80",
                                        "127.0.0.1:1-2", "[::1]:443", "[fe80::]/10:53"};
    struct endpoint_rule rule;

    for (size_t i = 0; i < COUNT(texts); i++) {
        ck_assert(endpoint_rule_parse(texts[i], &rule));
        ck_assert_str_eq(endpoint_rule_text(&rule).text, texts[i]);
    }
}
END_TEST

START_TEST(shebang_lines)
{
    static const char line[] = "#! /usr/bin/env\t-S A=1 sh -c 'a b'  \nrest";
    struct shebang shebang;
    string_list words;

    ck_assert(script_read_shebang(line, strlen(line), &shebang) && script_env_words(&shebang, &words));
    ck_assert_str_eq(shebang.argument, "-S A=1 sh -c 'a b'");
    ck_assert_uint_eq(words.count, 4);
    ck_assert_str_eq(words.items[3], "a b");
    ck_assert(script_env_words(&(struct shebang){"/usr/bin/env", "-S -i sh"}, &words));
    ck_assert_uint_eq(words.count, 0);
}
END_TEST

START_TEST(escaping)
{
    char out[64];

    ck_assert_str_eq(escape(out, sizeof out, "\xc3\xa9\n\x1b\xff\xc2\x9b\"", "\""),
                     "\xc3\xa9\\n\\x1b\\xff\\xc2\\x9b\\\"");
    ck_assert_str_eq(escape(out, 6, "\x01\x02", ""), "\\x01");
}
END_TEST

static bool keep_value(struct invocation *invocation, const char *value)
{
    invocation->source = value;
    return true;
}

START_TEST(a_bare_path_is_understood_or_refused)
{
    static const struct option_row option = {
        .name = "hide", .value = "PATH", .apply = keep_value, .traits = TAKES_PATH};
    static const char *const rows[][2] = {
        {"*.pem", "*.pem"},  {"\".env\"", ".env"}, {".env # why", ".env"},   {"'a #b' # c", "a #b"},
        {"a\\ b", "a b"},    {"a#b", "a#b"},       {"a/\"b c\"", "a/b c"},   {"it's", "it's"},
        {"a${\\x3a}", "a:"}, {"a b", "refused"},   {"'a' 'b'", "refused"},   {"\"a", "refused"},
        {"a:", "refused"},   {"a:r", "refused"},   {"# why", "refused"},     {"''", "refused"},
        {"~a/b", "refused"}, {"$A_/b", "refused"}, {"a\xc2\xa0", "refused"},
    };

    for (size_t i = 0; i < COUNT(rows); i++) {
        struct invocation invocation = {0};
        const struct setting setting = {.option = &option, .value = rows[i][0], .verbatim = rows[i][0]};
        const bool applied = value_apply(&invocation, &setting);
        ck_assert_str_eq(applied ? invocation.source : "refused", rows[i][1]);
    }
}
END_TEST

TCase *value_cases(void)
{
    TCase *cases = tcase_create("values");

    tcase_add_test(cases, durations);
    tcase_add_test(cases, limits);
    tcase_add_test(cases, endpoints_print_as_they_are_written);
    tcase_add_test(cases, shebang_lines);
    tcase_add_test(cases, escaping);
    tcase_add_test(cases, a_bare_path_is_understood_or_refused);
    return cases;
}
