/* The preset "tuned" on two objectives, in plain C: the supported points by dichotomy, the edges that the
   cycle rule leaves, and Pareto local search with a sorted archive. benchmarks/fronts.py calls `search`. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define LIMIT 100000
#define W1(u, v) w1[(u) * n + (v)]
#define W2(u, v) w2[(u) * n + (v)]

typedef struct { double x, y; int slot; } Point;
typedef struct { int u, v; } Edge;

static int n, size, used, spare_count, spare[LIMIT];
static const double *w1, *w2;
static Point front[LIMIT], by_slot[LIMIT];
static char unexplored[LIMIT];
static short *trees;
static long steps;

static int count_up_to(double x) {
    int low = 0, high = size;
    while (low < high) {
        int middle = (low + high) / 2;
        if (front[middle].x <= x) low = middle + 1; else high = middle;
    }
    return low;
}

static int is_covered(double x, double y) {
    int count = count_up_to(x);
    return count && front[count - 1].y <= y;
}

static Point offer(const short *tree) {
    Point p = {0, 0, 0};
    for (int node = 1; node < n; node++) { p.x += W1(node, tree[node]); p.y += W2(node, tree[node]); }
    if (is_covered(p.x, p.y)) return p;
    p.slot = spare_count ? spare[--spare_count] : used++;
    int start = count_up_to(p.x), end;
    if (start && front[start - 1].x == p.x) start--;
    for (end = start; end < size && front[end].y >= p.y; end++) {
        unexplored[front[end].slot] = 0;
        spare[spare_count++] = front[end].slot;
    }
    memmove(front + start + 1, front + end, (size - end) * sizeof *front);
    size += start + 1 - end;
    front[start] = by_slot[p.slot] = p;
    unexplored[p.slot] = 1;
    memcpy(trees + (long)p.slot * n, tree, n * sizeof *tree);
    return p;
}

static Point weighted_sum(double a, double b) {
    short tree[n];
    double nearest[n];
    char is_in[n];
    for (int node = 0; node < n; node++) { nearest[node] = INFINITY; is_in[node] = 0; tree[node] = 0; }
    for (int count = 1, latest = 0; count < n; count++) {
        int best = -1;
        is_in[latest] = 1;
        for (int node = 0; node < n; node++) {
            if (is_in[node]) continue;
            double weight = a * W1(latest, node) + b * W2(latest, node);
            if (weight < nearest[node]) { nearest[node] = weight; tree[node] = latest; }
            if (best < 0 || nearest[node] < nearest[best]) best = node;
        }
        latest = best;
    }
    steps++;
    return offer(tree);
}

static void between(Point left, Point right) {
    if (left.x >= right.x || left.y <= right.y) return;
    double a = left.y - right.y, b = right.x - left.x;
    Point p = weighted_sum(a, b);
    if (a * p.x + b * p.y < a * left.x + b * left.y) { between(left, p); between(p, right); }
}

static void hang(short *tree, int node, int parent) {
    for (;;) {
        int above = tree[node];
        tree[node] = parent;
        if (above == node) return;
        parent = node;
        node = above;
    }
}

static int by_weights(const void *first, const void *second) {
    const Edge *a = first, *b = second;
    double difference = W1(a->u, a->v) - W1(b->u, b->v);
    if (difference == 0) difference = W2(a->u, a->v) - W2(b->u, b->v);
    return (difference > 0) - (difference < 0);
}

static int needed_edges(Edge *edges) {
    int m = 0, kept = 0;
    short forest[n];
    for (int u = 0; u < n; u++) {
        forest[u] = u;
        for (int v = u + 1; v < n; v++) edges[m++] = (Edge){u, v};
    }
    qsort(edges, m, sizeof *edges, by_weights);
    for (int e = 0; e < m; e++) {
        int u = edges[e].u, v = edges[e].v, node = u, top = u;
        hang(forest, v, v);
        for (; forest[node] != node; node = forest[node])
            if (W2(node, forest[node]) > W2(top, forest[top])) top = node;
        if (node == v && W2(top, forest[top]) <= W2(u, v)) continue;
        if (node == v) forest[top] = top;
        hang(forest, u, v);
        edges[kept++] = edges[e];
    }
    return kept;
}

static void explore(int slot, const Edge *edges, int m) {
    short tree[n], neighbour[n], depth[n];
    Point p = by_slot[slot];
    memcpy(tree, trees + (long)slot * n, sizeof tree);
    unexplored[slot] = 0;
    for (int node = 0; node < n; node++) {
        depth[node] = 0;
        for (int above = node; above; above = tree[above]) depth[node]++;
    }
    for (int e = 0; e < m; e++) {
        int u = edges[e].u, v = edges[e].v;
        if (tree[u] == v || tree[v] == u) continue;
        for (int a = u, b = v; a != b; steps++) {
            int is_above_u = depth[a] >= depth[b], top = is_above_u ? a : b;
            double dx = W1(u, v) - W1(top, tree[top]), dy = W2(u, v) - W2(top, tree[top]);
            if ((dx < 0 || dy < 0) && !is_covered(p.x + dx, p.y + dy)) {
                memcpy(neighbour, tree, sizeof tree);
                neighbour[top] = top;
                hang(neighbour, is_above_u ? u : v, is_above_u ? v : u);
                offer(neighbour);
            }
            if (is_above_u) a = tree[a]; else b = tree[b];
        }
    }
}

/* Search a complete graph with these two n x n matrices. Return the front's size, and store the steps. */
int search(int nodes, const double *first, const double *second, long *steps_taken) {
    n = nodes, w1 = first, w2 = second, size = used = spare_count = 0, steps = 0;
    trees = malloc((long)LIMIT * n * sizeof *trees);
    Edge *edges = malloc((long)n * n * sizeof *edges);
    int m = needed_edges(edges);
    Point left = weighted_sum(1, 0);
    between(left, weighted_sum(0, 1));
    for (int slot = 0, idle = 0; idle < used; slot = (slot + 1) % used) {
        idle = unexplored[slot] ? 0 : idle + 1;
        if (unexplored[slot]) explore(slot, edges, m);
    }
    free(edges);
    free(trees);
    *steps_taken = steps;
    return size;
}
