/* Runs at build time, and prints sandbox-run-calls(7): the table of calls, by promise. */
#include "call-numbers.h"
#include "policy/calls.h"

#include <stdio.h>
#include <stdlib.h>

static void print_calls(promise_set promise)
{
    const char *separator = "";

    for (int call = 0; call < CALL_LIMIT; call++) {
        size_t rows = 0, matching = 0;
        for (const struct call_rule *rule = call_rules; rule < call_rules + call_rule_count; rule++) {
            if (rule->call != call || rule->tests[0].kind == TEST_TICKET)
                continue;
            rows++;
            matching += ((rule->demand.all | rule->demand.any) & promise) != 0;
        }
        if (matching > 0) {
            printf("%s%s%s", separator, call_name(call), matching < rows ? "*" : "");
            separator = ",\n";
        }
    }
    puts(separator[0] != '\0' ? "" : "No call of its own.");
}

int main(void)
{
    puts(".Dd December 18, 2026\n.Dt SANDBOX-RUN-CALLS 7\n.Os\n"
         ".Sh NAME\n.Nm sandbox-run-calls\n.Nd the system calls behind each promise\n"
         ".Sh DESCRIPTION\nThis page is made from the table that the filter is compiled from.\n"
         "A star means that the arguments decide.\nA call that is not listed gives\n.Er ENOSYS .\n.Bl -tag -width Ds");
#define X(symbol, name, help)                                                                                          \
    puts(".It Cm " name);                                                                                              \
    print_calls(P(symbol));
    FOR_EACH_PROMISE(X)
    puts(".It Only without a pledge");
    print_calls(P(UNPLEDGED));
    puts(".It Never");
    print_calls(P(NEVER));
    puts(".El\n.Sh SEE ALSO\n.Sy sandbox-run Ns (1)");
    return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
