/*
 * Runs at build time, and prints filter-template.h: the table of calls, compiled by libseccomp, with a class number in
 * place of each verdict.
 *
 * libseccomp has no "otherwise" within one call, and does not promise an order among rules that overlap. So it compiles
 * each row's tests on their own and then the tree of call numbers, and the pieces are joined here in the table's order.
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
        if (known->all == demand->all && known->any == demand->any && known->soft_with == demand->soft_with &&
            known->soft_errno == demand->soft_errno && known->topic == demand->topic)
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
    require(node_count < COUNT(nodes), "too many comparisons");
    nodes[node_count] = node;
    return (graph_label)(FIRST_NODE + node_count++);
}

/* What is known on the way to an instruction. */
struct state {
    const struct sock_filter *next;
    uint32_t word, mask;  /* what the accumulator holds */
    uint32_t least, most; /* the call numbers that can come this way */
    bool is_row;          /* the architecture has been checked before */
};

static graph_label follow(struct state state);

static bool holds(uint8_t jump, uint32_t left, uint32_t right)
{
    return jump == BPF_JEQ ? left == right : left > right || (jump == BPF_JGE && left == right);
}

/* Narrows the call numbers on each side of a comparison. A side that none can reach gets least > most. */
static void split_numbers(uint8_t jump, uint32_t value, struct state *yes, struct state *no)
{
    if (jump == BPF_JEQ) {
        const bool possible = value >= yes->least && value <= yes->most;
        yes->least = possible ? value : 1;
        yes->most = possible ? value : 0;
        if (value == no->least)
            no->least++;
        else if (value == no->most)
            no->most--;
        return;
    }
    const uint32_t boundary = value + (jump == BPF_JGT);
    yes->least = boundary > yes->least ? boundary : yes->least;
    no->most = boundary - 1 < no->most ? boundary - 1 : no->most;
}

static graph_label follow_jump(struct state state, const struct sock_filter *instruction)
{
    struct graph_node node = {state.mask, instruction->k,      0,
                              0,          (uint8_t)state.word, (uint8_t)BPF_OP(instruction->code)};
    struct state yes = state, no = state;

    require(node.jump == BPF_JEQ || node.jump == BPF_JGT || node.jump == BPF_JGE, "unexpected jump");
    yes.next += instruction->jt;
    no.next += instruction->jf;
    if (state.mask == 0)
        return follow(holds(node.jump, 0, node.value) ? yes : no);
    if (state.word == offsetof(struct seccomp_data, arch)) {
        if (state.is_row)
            return follow(yes);
        node.value = CALL_ARCHITECTURE; /* libseccomp was given the target's numbers as if they were native */
    }
    if (state.word == offsetof(struct seccomp_data, nr)) {
        split_numbers(node.jump, node.value, &yes, &no);
        if (yes.least > yes.most || no.least > no.most)
            return follow(yes.least > yes.most ? no : yes);
    }
    node.no = follow(no);
    node.yes = follow(yes);
    return node_label(node);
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

static scmp_filter_ctx start_filter(graph_label otherwise)
{
    scmp_filter_ctx filter = seccomp_init(SCMP_ACT_TRACE(otherwise));

    require(filter != NULL && seccomp_attr_set(filter, SCMP_FLTATR_ACT_BADARCH, SCMP_ACT_TRACE(FOREIGN_ABI)) == 0,
            "libseccomp cannot start a filter");
    return filter;
}

static graph_label finish_filter(scmp_filter_ctx filter, struct state state)
{
    static struct sock_filter program[BPF_MAXINSNS];
    FILE *file = tmpfile();

    require(file != NULL && seccomp_export_bpf(filter, fileno(file)) == 0, "libseccomp cannot compile a filter");
    rewind(file);
    require(fread(program, sizeof program[0], COUNT(program), file) > 0 && feof(file), "cannot read a filter back");
    (void)fclose(file);
    seccomp_release(filter);
    state.next = program;
    return follow(state);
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
    scmp_filter_ctx filter = start_filter(otherwise);
    require(seccomp_rule_add_exact_array(filter, SCMP_ACT_TRACE(outcome), 0, count, comparisons) == 0,
            "libseccomp refuses a row");
    return finish_filter(filter, (struct state){.is_row = true});
}

static graph_label compile_table(void)
{
    const graph_label unknown = demand_label(&unknown_call);
    scmp_filter_ctx filter = start_filter(unknown);

    require(seccomp_attr_set(filter, SCMP_FLTATR_CTL_OPTIMIZE, 2) == 0, "libseccomp cannot lay out a tree");
    for (int call = 0; call < CALL_LIMIT; call++) {
        graph_label label = unknown;
        for (size_t i = call_rule_count; i-- > 0;)
            if (call_rules[i].call == call)
                label = compile_row(&call_rules[i], label);
        require(label == unknown || seccomp_rule_add_exact(filter, SCMP_ACT_TRACE(label), call, 0) == 0,
                "libseccomp refuses a call");
    }
    return finish_filter(filter, (struct state){.most = UINT32_MAX});
}

int main(void)
{
    const graph_label root = compile_table();

    printf("/* Generated by compile-filter. */\n#pragma once\n\nenum { TEMPLATE_ROOT = %u };\n\n", root);
    printf("static const struct demand template_demands[] = {\n");
    for (const struct demand *demand = demands; demand < demands + demand_count; demand++)
        printf("    {%#llx, %#llx, %#llx, %u, %u},\n", (unsigned long long)demand->all, (unsigned long long)demand->any,
               (unsigned long long)demand->soft_with, demand->soft_errno, demand->topic);
    printf("};\n\nstatic const struct graph_node template_nodes[] = {\n");
    for (const struct graph_node *node = nodes; node < nodes + node_count; node++)
        printf("    {%#x, %#x, %u, %u, %u, %#x},\n", node->mask, node->value, node->yes, node->no, node->word,
               node->jump);
    printf("};\n");
    return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
