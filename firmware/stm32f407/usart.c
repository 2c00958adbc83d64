/* USART1, 8N1, with a DMA ring each way. ZB_BAUD comes from the build. */
#include "registers/usart.h"
#include "drivers.h"
#include "registers/cortex.h"
#include "registers/rcc.h"

#ifndef ZB_PIN_TX
#define ZB_PIN_TX ZB_PIN('A', 9)
#define ZB_PIN_RX ZB_PIN('A', 10)
#endif

#define DIVIDER ((ZB_APB2_HZ + ZB_BAUD / 2u) / ZB_BAUD)
#define PIN_FUNCTION 7u
#define RX_SIZE                                                                                    \
    1024u /* a host that overruns this loses bytes, which the frames' checksums show               \
           */
#define TX_SIZE 4096u
#define TX_PIECE 512u /* room comes back a piece at a time */

_Static_assert(DIVIDER >= 16 && DIVIDER <= 0xFFFF && ZB_APB2_HZ / DIVIDER * 100 > ZB_BAUD * 99u &&
                   ZB_APB2_HZ / DIVIDER * 100 < ZB_BAUD * 101u,
               "USART1 cannot make this baud rate to within one percent");

static const zb_dma_route rx_route = {
    .controller = ZB_DMA2,
    .stream = 2,
    .control = ZB_DMA_S0CR_CHSEL(4u) | ZB_DMA_S0CR_CIRC,
    .peripheral = &ZB_USART1->DR,
};
static const zb_dma_route tx_route = {
    .controller = ZB_DMA2,
    .stream = 7,
    .control = ZB_DMA_S0CR_CHSEL(4u) | ZB_DMA_S0CR_DIR_TO_PERIPHERAL | ZB_DMA_S0CR_TCIE,
    .peripheral = &ZB_USART1->DR,
};

static volatile uint8_t rx_ring[RX_SIZE];
static uint32_t rx_next;

/* Running byte counts. The writer owns the first and the handler the others, so no lock is due. */
static uint8_t tx_ring[TX_SIZE];
static volatile uint32_t tx_queued, tx_started, tx_sent;

static uint32_t least(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

void zb_usart_init(void)
{
    zb_clock_enable(&ZB_RCC->APB2ENR, ZB_RCC_APB2ENR_USART1EN);
    zb_pin_alternate(ZB_PIN_TX, PIN_FUNCTION);
    zb_pin_alternate(ZB_PIN_RX, PIN_FUNCTION);
    zb_dma_start(&rx_route, rx_ring, RX_SIZE);
    ZB_USART1->BRR = DIVIDER;
    ZB_USART1->CR3 = ZB_USART_CR3_DMAR | ZB_USART_CR3_DMAT;
    ZB_USART1->CR1 = ZB_USART_CR1_UE | ZB_USART_CR1_RE | ZB_USART_CR1_TE;
    zb_irq_enable(ZB_IRQ_DMA2_STREAM7, ZB_PRIORITY_BACKGROUND);
}

/* Runs when a piece has gone, and when the writer finds the line idle. */
void zb_usart_handler(void)
{
    if (zb_dma_remaining(&tx_route) == 0) {
        zb_dma_stop(&tx_route);
        const uint32_t sent = tx_started, at = sent % TX_SIZE;
        const uint32_t count = least(least(tx_queued - sent, TX_SIZE - at), TX_PIECE);
        tx_sent = sent;
        if (count > 0) {
            tx_started = sent + count;
            zb_dma_start(&tx_route, &tx_ring[at], count);
        }
    }
    zb_barrier();
}

uint32_t zb_board_read(zb_board *board, uint8_t *bytes, uint32_t capacity)
{
    (void)board;
    const uint32_t end = (RX_SIZE - zb_dma_remaining(&rx_route)) % RX_SIZE;
    uint32_t count = 0;
    for (; rx_next != end && count < capacity; rx_next = (rx_next + 1) % RX_SIZE) {
        bytes[count++] = rx_ring[rx_next];
    }
    return count;
}

uint32_t zb_board_write(zb_board *board, const uint8_t *bytes, uint32_t count)
{
    const uint32_t taken = least(count, zb_board_write_room(board));
    const uint32_t at = tx_queued % TX_SIZE, before_wrap = least(taken, TX_SIZE - at);
    __builtin_memcpy(&tx_ring[at], bytes, before_wrap);
    __builtin_memcpy(tx_ring, bytes + before_wrap, taken - before_wrap);
    zb_barrier();
    tx_queued += taken;
    if (tx_started == tx_sent) {
        zb_irq_raise(ZB_IRQ_DMA2_STREAM7);
    }
    return taken;
}

uint32_t zb_board_write_room(zb_board *board)
{
    (void)board;
    return TX_SIZE - (tx_queued - tx_sent);
}

uint32_t zb_board_baud(zb_board *board)
{
    (void)board;
    return ZB_BAUD;
}
