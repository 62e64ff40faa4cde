/*
 * Runs at build time, and prints filter-template.h: the table of calls, compiled by libseccomp, with a class number in
 * place of each verdict.
 *
 * libseccomp has no "otherwise" within one call, and does not promise an order among rules that overlap. So it compiles
 * each row's tests on their own, and the pieces are joined here in the table's order.
 */
#include "base/arena.h"
#include "call-numbers.h"
#include "enforce/filter_graph.h"
#include "policy/calls.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <seccomp.h>
#include <stdio.h>
#include <stdlib.h>

static struct demand demands[FIRST_NODE];
static size_t demand_count = FOREIGN_ABI + 1;
static struct graph_node nodes[BPF_MAXINSNS];
static size_t node_count;

static void require(bool condition, const char *complaint)
{
    if (condition)
        return;
    (void)fprintf(stderr, "compile-filter: %s\n", complaint);
    exit(EXIT_FAILURE);
}

static graph_label demand_label(const struct demand *demand)
{
    for (size_t i = FOREIGN_ABI + 1; i < demand_count; i++) {
        const struct demand *known = &demands[i];
        if (known->all == demand->all && known->any == demand->any && known->soft_errno == demand->soft_errno &&
            known->topic == demand->topic)
            return (graph_label)i;
    }
    require(demand_count < COUNT(demands), "too many different demands");
    demands[demand_count] = *demand;
    return (graph_label)demand_count++;
}

static graph_label node_label(struct graph_node node)
{
    if (node.yes == node.no)
        return node.yes;
    for (size_t i = 0; i < node_count; i++)
        if (nodes[i].word == node.word && nodes[i].mask == node.mask && nodes[i].value == node.value &&
            nodes[i].yes == node.yes && nodes[i].no == node.no)
            return (graph_label)(FIRST_NODE + i);
    require(node_count < COUNT(nodes), "too many comparisons");
    nodes[node_count] = node;
    return (graph_label)(FIRST_NODE + node_count++);
}

/* What is known on the way to an instruction. */
struct state {
    const struct sock_filter *next;
    uint32_t word, mask; /* what the accumulator holds */
};

static graph_label follow(struct state state);

/* The row is compiled for the native call 0. The launcher checks the real architecture and number. */
static graph_label follow_jump(struct state state, const struct sock_filter *instruction)
{
    const bool is_equality = BPF_OP(instruction->code) == BPF_JEQ;
    struct state yes = state, no = state;

    yes.next += instruction->jt;
    no.next += instruction->jf;
    if (state.word == offsetof(struct seccomp_data, arch))
        return follow(yes);
    if (state.word == offsetof(struct seccomp_data, nr) || state.mask == 0)
        return follow(is_equality && instruction->k == 0 ? yes : no);
    require(is_equality, "unexpected jump");
    const graph_label if_unequal = follow(no);
    return node_label((struct graph_node){state.mask, instruction->k, follow(yes), if_unequal, (uint8_t)state.word});
}

static graph_label follow(struct state state)
{
    for (;;) {
        const struct sock_filter *instruction = state.next++;
        switch (instruction->code) {
        case BPF_LD | BPF_W | BPF_ABS:
            state.word = instruction->k;
            state.mask = UINT32_MAX;
            break;
        case BPF_ALU | BPF_AND | BPF_K:
            state.mask &= instruction->k;
            break;
        case BPF_JMP | BPF_JA:
            state.next += instruction->k;
            break;
        case BPF_RET | BPF_K:
            return (graph_label)(instruction->k & SECCOMP_RET_DATA);
        default:
            require(BPF_CLASS(instruction->code) == BPF_JMP, "unexpected instruction");
            return follow_jump(state, instruction);
        }
    }
}

static graph_label read_back(scmp_filter_ctx filter)
{
    static struct sock_filter program[BPF_MAXINSNS];
    FILE *file = tmpfile();

    require(file != NULL && seccomp_export_bpf(filter, fileno(file)) == 0, "libseccomp cannot compile a filter");
    rewind(file);
    require(fread(program, sizeof program[0], COUNT(program), file) > 0 && feof(file), "cannot read a filter back");
    (void)fclose(file);
    seccomp_release(filter);
    return follow((struct state){.next = program});
}

static struct scmp_arg_cmp comparison(const struct argument_test *test)
{
    static const uint32_t placeholders[] = {
        [TEST_SELF] = PLACEHOLDER_SELF, [TEST_UID] = PLACEHOLDER_UID, [TEST_GID] = PLACEHOLDER_GID};
    const uint64_t ticket = (uint64_t)PLACEHOLDER_TICKET_HIGH << 32 | PLACEHOLDER_TICKET_LOW;

    if (test->kind == TEST_BITS)
        return SCMP_CMP(test->index, SCMP_CMP_MASKED_EQ, test->mask, test->value);
    if (test->kind == TEST_NULL || test->kind == TEST_TICKET)
        return SCMP_CMP(test->index, SCMP_CMP_EQ, test->kind == TEST_TICKET ? ticket : 0, 0);
    return SCMP_CMP(test->index, SCMP_CMP_MASKED_EQ, UINT32_MAX, placeholders[test->kind]);
}

static graph_label compile_row(const struct call_rule *rule, graph_label otherwise)
{
    const graph_label outcome = demand_label(&rule->demand);
    struct scmp_arg_cmp comparisons[MOST_TESTS];
    unsigned count = 0;

    for (; count < MOST_TESTS && rule->tests[count].kind != TEST_NONE; count++)
        comparisons[count] = comparison(&rule->tests[count]);
    if (count == 0 || outcome == otherwise)
        return outcome;
    scmp_filter_ctx filter = seccomp_init(SCMP_ACT_TRACE(otherwise));
    require(filter != NULL && seccomp_rule_add_exact_array(filter, SCMP_ACT_TRACE(outcome), 0, count, comparisons) == 0,
            "libseccomp refuses a row");
    return read_back(filter);
}

static graph_label compile_call(int call)
{
    graph_label label = demand_label(&unknown_call);

    for (size_t i = call_rule_count; i-- > 0;)
        if (call_rules[i].call == call)
            label = compile_row(&call_rules[i], label);
    return label;
}

int main(void)
{
    printf("/* Generated by compile-filter. */\n#pragma once\n\nstatic const graph_label template_calls[] = {\n");
    for (int call = 0; call < CALL_LIMIT; call++)
        printf("    %u,\n", compile_call(call));
    require(compile_call(CALL_LIMIT - 1) == demand_label(&unknown_call),
            "the last number must stand for all unknown ones");
    printf("};\n\nstatic const struct demand template_demands[] = {\n");
    for (const struct demand *demand = demands; demand < demands + demand_count; demand++)
        printf("    {%#llx, %#llx, %u, %u},\n", (unsigned long long)demand->all, (unsigned long long)demand->any,
               demand->soft_errno, demand->topic);
    printf("};\n\nstatic const struct graph_node template_nodes[] = {\n");
    for (const struct graph_node *node = nodes; node < nodes + node_count; node++)
        printf("    {%#x, %#x, %u, %u, %u},\n", node->mask, node->value, node->yes, node->no, node->word);
    printf("};\n");
    return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
