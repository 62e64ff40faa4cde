/* The filter that a launch would install, run by a small interpreter, says what the table says. */
#include "suites.h"

#include "call-numbers.h"
#include "enforce/filter.h"

#include <linux/seccomp.h>
#include <string.h>

static const struct launch_values values = {.self = 4711, .uid = 1000, .gid = 100, .ticket = 0x1122334455667788};
static struct filter filter;
static uint64_t seed = 1;
static bool looked_at_arguments;

/* splitmix64 */
static uint64_t draw(void)
{
    uint64_t mixed = seed += 0x9e3779b97f4a7c15;

    mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9;
    mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111eb;
    return mixed ^ mixed >> 31;
}

static uint32_t interpret(const struct seccomp_data *data)
{
    uint32_t accumulator = 0;

    for (const struct sock_filter *step = filter.program.filter; step < filter.program.filter + filter.program.len;
         step++) {
        switch (step->code) {
        case BPF_LD | BPF_W | BPF_ABS:
            looked_at_arguments |= step->k >= offsetof(struct seccomp_data, instruction_pointer);
            memcpy(&accumulator, (const char *)data + step->k, sizeof accumulator);
            break;
        case BPF_ALU | BPF_AND | BPF_K:
            accumulator &= step->k;
            break;
        case BPF_JMP | BPF_JA:
            step += step->k;
            break;
        case BPF_JMP | BPF_JEQ | BPF_K:
            step += accumulator == step->k ? step->jt : step->jf;
            break;
        case BPF_JMP | BPF_JGE | BPF_K:
            step += accumulator >= step->k ? step->jt : step->jf;
            break;
        default:
            return step->code == (BPF_RET | BPF_K) ? step->k : UINT32_MAX;
        }
    }
    return UINT32_MAX;
}

enum {
    WITH_MONITOR = 1,
    WITH_VEIL = 2,
    WITH_CAPMODE = 4,
    WITH_ENDPOINTS = 8,
    WITH_VIEW = 16,
    WITH_GUARDING_MOUNTS = 32
};

static void specialise(struct gates *gates, promise_set promises, uint64_t switches)
{
    static const struct policy policy;
    const struct plan plan = {
        .policy = &policy,
        .promises = promises,
        .is_pledged = !(promises & P(UNPLEDGED)),
        .has_monitor = switches & WITH_MONITOR,
        .is_veiled = switches & (WITH_VEIL | WITH_CAPMODE),
        .limits_paths = switches & (WITH_VEIL | WITH_CAPMODE),
        .in_capmode = switches & WITH_CAPMODE,
        .network.limits_ip = switches & WITH_ENDPOINTS,
        .namespaces.mount = switches & WITH_VIEW,
        .mounts_guard_attributes = switches & WITH_GUARDING_MOUNTS,
        .host.landlock_abi = 7 - (int)(switches >> 6 & 7),
    };

    gates_set(gates, &plan);
    ck_assert(filter_specialise(&filter, gates, &values));
}

/* Arguments that pass a row's tests, with noise in all other bits, and now and then one bit off. */
static void aim_at(const struct call_rule *rule, uint64_t *arguments)
{
    const uint64_t wanted[] = {[TEST_SELF] = values.self, [TEST_UID] = values.uid, [TEST_GID] = values.gid};

    for (size_t i = 0; i < 6; i++)
        arguments[i] = draw() % 2 ? draw() : draw() % 4;
    for (const struct argument_test *test = rule->tests; test < rule->tests + MOST_TESTS && test->kind != TEST_NONE;
         test++) {
        uint64_t *argument = &arguments[test->index];
        if (test->kind == TEST_BITS)
            *argument = (*argument & ~(uint64_t)test->mask) | test->value;
        else if (test->kind == TEST_NULL || test->kind == TEST_TICKET)
            *argument = test->kind == TEST_NULL ? 0 : values.ticket;
        else
            *argument = *argument << 32 | wanted[test->kind];
        if (draw() % 4 == 0)
            *argument ^= (uint64_t)1 << draw() % 64;
    }
}

static void compare(const struct gates *gates, int call, const uint64_t *arguments)
{
    struct seccomp_data data = {.nr = call, .arch = CALL_ARCHITECTURE};

    memcpy(data.args, arguments, sizeof data.args);
    if (interpret(&data) != gates_verdict(gates, call_demand(call, arguments, &values)))
        ck_abort_msg("%s under \"%s\"", call_name(call), promise_names(gates->promises).text);
}

START_TEST(it_agrees_with_the_table)
{
    uint64_t arguments[6] = {0};
    struct gates gates;

    for (int round = 0; round < 200; round++) {
        const promise_set thinning = round % 2 ? draw() : UINT64_MAX;
        const promise_set chosen = draw() & thinning & NAMED_PROMISES;
        specialise(&gates, round % 10 == 0 ? NO_PLEDGE : chosen | (round % 7 ? P(STDIO) : 0), draw());
        for (size_t i = 0; i < 3 * call_rule_count; i++) {
            aim_at(&call_rules[i / 3], arguments);
            if (call_rules[i / 3].call >= 0)
                compare(&gates, call_rules[i / 3].call, arguments);
        }
        for (int call = -1; call < 2 * CALL_LIMIT; call++)
            compare(&gates, call, arguments);
    }
}
END_TEST

START_TEST(a_foreign_abi_is_killed)
{
    struct gates gates;

    specialise(&gates, NO_PLEDGE, WITH_MONITOR);
    ck_assert_uint_eq(interpret(&(struct seccomp_data){.nr = CALL_read, .arch = CALL_ARCHITECTURE}), SECCOMP_RET_ALLOW);
    ck_assert_uint_eq(interpret(&(struct seccomp_data){.nr = CALL_read, .arch = 0x40000003}), SECCOMP_RET_KILL_PROCESS);
    ck_assert_uint_eq(interpret(&(struct seccomp_data){.nr = 0x40000000 | CALL_read, .arch = CALL_ARCHITECTURE}),
                      SECCOMP_RET_KILL_PROCESS);
}
END_TEST

/* That is the kernel's condition for caching a verdict. */
START_TEST(everyday_calls_are_allowed_by_their_number_alone)
{
    static const int calls[] = {CALL_read,     CALL_write, CALL_close,     CALL_newfstatat,
                                CALL_recvfrom, CALL_futex, CALL_getdents64};
    struct gates gates;

    specialise(&gates, P(STDIO) | P(RPATH), WITH_MONITOR | WITH_VEIL | WITH_VIEW);
    for (size_t i = 0; i < COUNT(calls); i++)
        ck_assert_uint_eq(interpret(&(struct seccomp_data){.nr = calls[i], .arch = CALL_ARCHITECTURE}),
                          SECCOMP_RET_ALLOW);
    ck_assert(!looked_at_arguments);
}
END_TEST

TCase *filter_cases(void)
{
    TCase *cases = tcase_create("filter");

    tcase_add_test(cases, it_agrees_with_the_table);
    tcase_add_test(cases, a_foreign_abi_is_killed);
    tcase_add_test(cases, everyday_calls_are_allowed_by_their_number_alone);
    return cases;
}
