/*
 * Each outcome of the template becomes a verdict, each comparison whose two sides then agree is dropped, and
 * neighbouring calls that are treated alike become one range in a binary search. That keeps the filter short, which is
 * most of what installing it costs. It also lets the kernel cache the verdict on every call whose arguments do not
 * matter under this policy.
 */
#include "enforce/filter.h"

#include "base/arena.h"
#include "call-numbers.h"
#include "enforce/filter_graph.h"
#include "filter-template.h"

#include <linux/seccomp.h>

enum {
    LABEL_COUNT = FIRST_NODE + COUNT(template_nodes),
    FIRST_X32_CALL = 0x40000000,
};

struct range {
    uint16_t first_call;
    graph_label label;
};

/* The program is written from its end, so that a jump's target is always known. Positions count from there. */
typedef uint16_t position;

struct builder {
    const struct launch_values *values;
    uint32_t verdicts[COUNT(template_demands)];
    graph_label stand_in[LABEL_COUNT]; /* the label that does the same job, once verdicts are known */
    bool reached[LABEL_COUNT], needs_load[LABEL_COUNT];
    position placed[LABEL_COUNT];
    struct range ranges[COUNT(template_calls)];
    size_t range_count;
    position length;
    struct sock_filter *end;
};

static const struct graph_node *node_at(size_t label)
{
    return &template_nodes[label - FIRST_NODE];
}

static void choose_verdicts(struct builder *builder, const struct gates *gates)
{
    for (size_t i = 0; i < COUNT(template_demands); i++) {
        builder->verdicts[i] = i == FOREIGN_ABI ? gates->foreign_abi : gates_verdict(gates, &template_demands[i]);
        while (builder->verdicts[builder->stand_in[i]] != builder->verdicts[i])
            builder->stand_in[i]++;
    }
}

static bool can_pass(const struct graph_node *node, const struct launch_values *values)
{
    if (node->value == PLACEHOLDER_TICKET_HIGH || node->value == PLACEHOLDER_TICKET_LOW)
        return values->ticket != 0;
    return node->value != PLACEHOLDER_SELF || values->self != NO_PROCESS;
}

static void drop_idle_comparisons(struct builder *builder)
{
    for (size_t label = FIRST_NODE; label < LABEL_COUNT; label++) {
        const graph_label yes = builder->stand_in[node_at(label)->yes], no = builder->stand_in[node_at(label)->no];
        builder->stand_in[label] = yes == no || !can_pass(node_at(label), builder->values) ? no : (graph_label)label;
    }
}

static void reach(struct builder *builder, graph_label label, const struct graph_node *from)
{
    label = builder->stand_in[label];
    builder->reached[label] = true;
    if (label >= FIRST_NODE &&
        (from == NULL || from->word != node_at(label)->word || from->mask != node_at(label)->mask))
        builder->needs_load[label] = true;
}

static void find_ranges(struct builder *builder)
{
    for (size_t call = 0; call < COUNT(template_calls); call++) {
        const graph_label label = builder->stand_in[template_calls[call]];
        if (call == 0 || label != builder->ranges[builder->range_count - 1].label)
            builder->ranges[builder->range_count++] = (struct range){(uint16_t)call, label};
        reach(builder, label, NULL);
    }
    for (size_t label = LABEL_COUNT; label-- > FIRST_NODE;) {
        if (builder->reached[label]) {
            reach(builder, node_at(label)->yes, node_at(label));
            reach(builder, node_at(label)->no, node_at(label));
        }
    }
}

static position emit(struct builder *builder, struct sock_filter instruction)
{
    if (++builder->length <= BPF_MAXINSNS)
        builder->end[-builder->length] = instruction;
    return builder->length;
}

static position emit_load(struct builder *builder, uint32_t offset)
{
    return emit(builder, (struct sock_filter)BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offset));
}

/* A conditional jump spans 255 instructions, and its other side may still put one between. */
static bool is_within_reach(const struct builder *builder, position target)
{
    return target != 0 && builder->length - target < UINT8_MAX;
}

static position bring_within_reach(struct builder *builder, position target)
{
    if (is_within_reach(builder, target))
        return target;
    return emit(builder, (struct sock_filter)BPF_STMT(BPF_JMP | BPF_JA, (uint32_t)(builder->length - target)));
}

static position emit_jump(struct builder *builder, uint16_t test, uint32_t value, position yes, position no)
{
    yes = bring_within_reach(builder, yes);
    no = bring_within_reach(builder, no);
    return emit(builder, (struct sock_filter)BPF_JUMP(BPF_JMP | test | BPF_K, value, (uint8_t)(builder->length - yes),
                                                      (uint8_t)(builder->length - no)));
}

static uint32_t real_value(uint32_t value, const struct launch_values *values)
{
    switch (value) {
    case PLACEHOLDER_SELF:
        return values->self;
    case PLACEHOLDER_UID:
        return values->uid;
    case PLACEHOLDER_GID:
        return values->gid;
    case PLACEHOLDER_TICKET_HIGH:
        return (uint32_t)(values->ticket >> 32);
    case PLACEHOLDER_TICKET_LOW:
        return (uint32_t)values->ticket;
    default:
        return value;
    }
}

static position place(struct builder *builder, graph_label label)
{
    label = builder->stand_in[label];
    position *placed = &builder->placed[label];

    if (label < FIRST_NODE && !is_within_reach(builder, *placed))
        *placed = emit(builder, (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, builder->verdicts[label]));
    if (*placed != 0)
        return *placed;
    const struct graph_node *node = node_at(label);
    const position no = place(builder, node->no), yes = place(builder, node->yes);
    *placed = emit_jump(builder, BPF_JEQ, real_value(node->value, builder->values), yes, no);
    if (builder->needs_load[label] && node->mask != UINT32_MAX)
        emit(builder, (struct sock_filter)BPF_STMT(BPF_ALU | BPF_AND | BPF_K, node->mask));
    if (builder->needs_load[label])
        *placed = emit_load(builder, node->word);
    return *placed;
}

static position place_search(struct builder *builder, const struct range *ranges, size_t count)
{
    const size_t half = count / 2;

    if (count == 1)
        return place(builder, ranges->label);
    const position upper = place_search(builder, ranges + half, count - half),
                   lower = place_search(builder, ranges, half);
    return emit_jump(builder, BPF_JGE, ranges[half].first_call, upper, lower);
}

/* glibc's fstat is a newfstatat with an empty path. Only its address tells it from one that names a file. */
static position place_fstat_check(struct builder *builder, position others)
{
    const uint64_t address = builder->values->empty_path;
    const uint32_t path = offsetof(struct seccomp_data, args[1]);

    if (address == 0)
        return others;
    const position usual = place(builder, template_calls[CALL_newfstatat]);
    const position allow = emit(builder, (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW));
    emit_jump(builder, BPF_JEQ, (uint32_t)(address >> 32), allow, usual);
    emit_jump(builder, BPF_JEQ, (uint32_t)address, emit_load(builder, path + sizeof(uint32_t)), usual);
    return emit_jump(builder, BPF_JEQ, CALL_newfstatat, emit_load(builder, path), others);
}

/* Call -1 is how a tracer skips a call, and belongs to no ABI. */
static void place_abi_checks(struct builder *builder, position native)
{
    const position foreign = place(builder, FOREIGN_ABI), unknown = place(builder, template_calls[CALL_LIMIT - 1]);
    const position high = emit_jump(builder, BPF_JEQ, UINT32_MAX, unknown, foreign);

    emit_jump(builder, BPF_JGE, FIRST_X32_CALL, high, native);
    const position numbers = emit_load(builder, offsetof(struct seccomp_data, nr));
    emit_jump(builder, BPF_JEQ, CALL_ARCHITECTURE, numbers, foreign);
    emit_load(builder, offsetof(struct seccomp_data, arch));
}

bool filter_specialise(struct filter *filter, const struct gates *gates, const struct launch_values *values)
{
    struct builder builder = {.values = values, .end = filter->room + COUNT(filter->room)};

    choose_verdicts(&builder, gates);
    drop_idle_comparisons(&builder);
    find_ranges(&builder);
    place_abi_checks(&builder,
                     place_fstat_check(&builder, place_search(&builder, builder.ranges, builder.range_count)));
    if (builder.length > BPF_MAXINSNS)
        return fail("the seccomp filter is too long");
    filter->program = (struct sock_fprog){builder.length, builder.end - builder.length};
    return true;
}
