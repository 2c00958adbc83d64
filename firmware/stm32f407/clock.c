/* 168 MHz from the crystal, with APB1 at 42 MHz and APB2 at 84 MHz.
 *
 * Without a crystal the internal oscillator stands in. It is only good to a percent or so at room
 * temperature: enough to tell the host of the fault, not to measure. */
#include "drivers.h"
#include "registers/flash.h"
#include "registers/pwr.h"
#include "registers/rcc.h"

/* The PLL jitters least on 2 MHz. A crystal of odd megahertz has to give it 1 MHz. */
#define PLL_INPUT_HZ (ZB_CRYSTAL_HZ % 2000000u ? 1000000u : 2000000u)
#define HSI_HZ 16000000u
#define CRYSTAL_TRIES 100u
#define PLL_RESERVED_BITS 0xF0BC8000u

_Static_assert(ZB_CRYSTAL_HZ % 1000000u == 0 && ZB_CRYSTAL_HZ >= 4000000u &&
                   ZB_CRYSTAL_HZ <= 26000000u,
               "the crystal must be a whole number of megahertz from 4 to 26");
_Static_assert(ZB_CORE_HZ == ZB_TIMER_HZ, "TIM8 runs at twice APB2");

void zb_clock_enable(volatile uint32_t *enable_register, uint32_t bits)
{
    *enable_register |= bits;
    (void)*enable_register; /* ES0182: a peripheral is deaf just after its clock starts */
}

bool zb_clock_has_crystal(void)
{
    return ZB_RCC->CR & ZB_RCC_CR_CSSON;
}

/* Gives it a tenth of a second, and then has the clock security system watch it. */
static void start_crystal(void)
{
    ZB_RCC->CR |= ZB_RCC_CR_HSEON;
    for (uint32_t tries = 0; tries < CRYSTAL_TRIES; tries++) {
        zb_delay_us(100); /* a millisecond, at the speed from reset */
        if (ZB_RCC->CR & ZB_RCC_CR_HSERDY) {
            ZB_RCC->CR |= ZB_RCC_CR_CSSON;
            return;
        }
    }
    ZB_RCC->CR &= ~ZB_RCC_CR_HSEON;
}

static void start_pll(void)
{
    const uint32_t input =
        zb_clock_has_crystal()
            ? ZB_RCC_PLLCFGR_PLLSRC_HSE | ZB_RCC_PLLCFGR_PLLM(ZB_CRYSTAL_HZ / PLL_INPUT_HZ)
            : ZB_RCC_PLLCFGR_PLLM(HSI_HZ / PLL_INPUT_HZ);
    ZB_RCC->PLLCFGR = (ZB_RCC->PLLCFGR & PLL_RESERVED_BITS) | input |
                      ZB_RCC_PLLCFGR_PLLN(2u * ZB_CORE_HZ / PLL_INPUT_HZ) |
                      ZB_RCC_PLLCFGR_PLLP_DIV2 | ZB_RCC_PLLCFGR_PLLQ(7u);
    ZB_RCC->CR |= ZB_RCC_CR_PLLON;
    while (!(ZB_RCC->CR & ZB_RCC_CR_PLLRDY)) {
    }
}

void zb_clock_init(void)
{
    zb_clock_enable(&ZB_RCC->APB1ENR, ZB_RCC_APB1ENR_PWREN);
    ZB_PWR->CR |= ZB_PWR_CR_VOS;
    start_crystal();
    start_pll();

    /* Five wait states need 2.7 V. Prefetch stays off: its noise reaches the ADC (ES0182). */
    const uint32_t access = ZB_FLASH_ACR_LATENCY(5u) | ZB_FLASH_ACR_ICEN | ZB_FLASH_ACR_DCEN;
    ZB_FLASH->ACR = access;
    while (ZB_FLASH->ACR != access) {
    }

    ZB_RCC->CFGR = ZB_RCC_CFGR_PPRE1_DIV4 | ZB_RCC_CFGR_PPRE2_DIV2;
    zb_delay_us(1); /* the dividers take up to 16 cycles to change */
    ZB_RCC->CFGR |= ZB_RCC_CFGR_SW_PLL;
    while ((ZB_RCC->CFGR & ZB_RCC_CFGR_SWS_MASK) != ZB_RCC_CFGR_SWS_PLL) {
    }
}
