/*
 * Each outcome of the template becomes a verdict, and each comparison whose two sides then agree is dropped. That keeps
 * the filter short, which is most of what installing it costs. It also lets the kernel cache the verdict on every call
 * whose arguments do not matter under this policy.
 */
#include "enforce/filter.h"

#include "base/arena.h"
#include "enforce/filter_graph.h"
#include "filter-template.h"

#include <assert.h>

enum {
    LABEL_COUNT = FIRST_NODE + COUNT(template_nodes)
};

/* A node takes a load, a mask, a jump, and at worst a stepping stone for each side. */
static_assert(5 * COUNT(template_nodes) <= UINT16_MAX, "positions must fit their type");

struct builder {
    uint32_t verdicts[COUNT(template_demands)];
    graph_label stand_in[LABEL_COUNT]; /* the label that does the same job, once verdicts are known */
    bool reached[LABEL_COUNT], needs_load[LABEL_COUNT];
    /* The program is written from its end, so that a jump's target is always known. Positions count from there. */
    uint16_t position[LABEL_COUNT];
    uint16_t length;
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

static void drop_idle_comparisons(struct builder *builder)
{
    for (size_t label = FIRST_NODE; label < LABEL_COUNT; label++) {
        const graph_label yes = builder->stand_in[node_at(label)->yes], no = builder->stand_in[node_at(label)->no];
        builder->stand_in[label] = yes == no ? yes : (graph_label)label;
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

static void find_reached(struct builder *builder)
{
    reach(builder, TEMPLATE_ROOT, NULL);
    for (size_t label = LABEL_COUNT; label-- > FIRST_NODE;) {
        if (builder->reached[label]) {
            reach(builder, node_at(label)->yes, node_at(label));
            reach(builder, node_at(label)->no, node_at(label));
        }
    }
}

static void emit(struct builder *builder, struct sock_filter instruction)
{
    if (++builder->length <= BPF_MAXINSNS)
        builder->end[-builder->length] = instruction;
}

static unsigned distance_to(const struct builder *builder, graph_label label)
{
    return (unsigned)(builder->length - builder->position[label]);
}

/* A conditional jump spans 255 instructions, and the other side may still put one between. */
static void bring_within_reach(struct builder *builder, graph_label label)
{
    if (builder->position[label] != 0 && distance_to(builder, label) < UINT8_MAX)
        return;
    if (label < FIRST_NODE)
        emit(builder, (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, builder->verdicts[label]));
    else
        emit(builder, (struct sock_filter)BPF_STMT(BPF_JMP | BPF_JA, distance_to(builder, label)));
    builder->position[label] = builder->length;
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

static void emit_node(struct builder *builder, size_t label, const struct launch_values *values)
{
    const struct graph_node *node = node_at(label);
    const graph_label yes = builder->stand_in[node->yes], no = builder->stand_in[node->no];

    bring_within_reach(builder, yes);
    bring_within_reach(builder, no);
    emit(builder, (struct sock_filter)BPF_JUMP(BPF_JMP | node->jump | BPF_K, real_value(node->value, values),
                                               (uint8_t)distance_to(builder, yes), (uint8_t)distance_to(builder, no)));
    if (builder->needs_load[label] && node->mask != UINT32_MAX)
        emit(builder, (struct sock_filter)BPF_STMT(BPF_ALU | BPF_AND | BPF_K, node->mask));
    if (builder->needs_load[label])
        emit(builder, (struct sock_filter)BPF_STMT(BPF_LD | BPF_W | BPF_ABS, node->word));
    builder->position[label] = builder->length;
}

bool filter_specialise(struct filter *filter, const struct gates *gates, const struct launch_values *values)
{
    struct builder builder = {.end = filter->room + COUNT(filter->room)};

    choose_verdicts(&builder, gates);
    drop_idle_comparisons(&builder);
    find_reached(&builder);
    for (size_t label = FIRST_NODE; label < LABEL_COUNT; label++)
        if (builder.reached[label])
            emit_node(&builder, label, values);
    if (builder.length > BPF_MAXINSNS)
        return fail("the seccomp filter is too long");
    filter->program = (struct sock_fprog){builder.length, builder.end - builder.length};
    return true;
}
