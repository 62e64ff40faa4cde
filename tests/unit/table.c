/* The table of calls is whole and well formed. */
#include "suites.h"

#include "base/arena.h"
#include "call-numbers.h"
#include "policy/calls.h"

#include <seccomp.h>
#include <stdlib.h>
#include <string.h>

static const uint32_t architectures[] = {SCMP_ARCH_X86_64, SCMP_ARCH_AARCH64};

static int number_of(const char *name)
{
    for (int call = 0; call < CALL_LIMIT; call++)
        if (strcmp(call_name(call), name) == 0)
            return call;
    return -1;
}

static bool has_rule(int call)
{
    for (size_t i = 0; i < call_rule_count; i++)
        if (call_rules[i].call == call)
            return true;
    return false;
}

/* The table is one text for both architectures, so a call that this one shares is checked for the other too. */
START_TEST(each_call_that_libseccomp_knows_is_assigned_or_refused)
{
    int known = 0;

    for (int number = 0; number < CALL_LIMIT; number++) {
        char *name = seccomp_syscall_resolve_num_arch(architectures[_i], number);
        if (name == NULL)
            continue;
        const bool is_foreign = seccomp_syscall_resolve_name(name) < 0 && CALL_ARCHITECTURE == SCMP_ARCH_AARCH64;
        ck_assert_msg(is_foreign || has_rule(number_of(name)), "%s has no row", name);
        known++;
        free(name);
    }
    ck_assert_int_gt(known, 280);
}
END_TEST

START_TEST(only_the_last_row_of_a_call_has_no_test)
{
    for (size_t i = 0; i < call_rule_count; i++) {
        bool is_last = true;
        for (size_t later = i + 1; later < call_rule_count; later++)
            is_last &= call_rules[later].call != call_rules[i].call;
        ck_assert_msg(is_last == (call_rules[i].tests[0].kind == TEST_NONE), "a row of %s",
                      call_name(call_rules[i].call));
    }
}
END_TEST

START_TEST(each_promise_allows_some_call_or_brings_files)
{
    promise_set used = P(TMPPATH) | P(GETPW) | P(PS) | P(VMINFO) | P(SENDFD) | P(RECVFD) | P(UNVEIL) | P(ERROR);

    for (size_t i = 0; i < call_rule_count; i++)
        used |= call_rules[i].demand.all | call_rules[i].demand.any;
    ck_assert_str_eq(promise_names(NAMED_PROMISES & ~used).text, "");
}
END_TEST

TCase *table_cases(void)
{
    TCase *cases = tcase_create("table");

    tcase_add_loop_test(cases, each_call_that_libseccomp_knows_is_assigned_or_refused, 0, COUNT(architectures));
    tcase_add_test(cases, only_the_last_row_of_a_call_has_no_test);
    tcase_add_test(cases, each_promise_allows_some_call_or_brings_files);
    return cases;
}
