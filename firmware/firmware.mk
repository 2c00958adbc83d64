# The targets that need the cross compiler.
#   make firmware                  build/zburst.elf and build/zburst.bin
#   make firmware BOARD=pack       build/zburst-pack.elf and .bin, for another board
#   make firmware BAUD=115200      the same, at another speed than platformio.ini's
#   make firmware COMPILER=gcc     build/zburst-gcc.elf and .bin, by arm-none-eabi-gcc
#   make flash                     builds it, and writes it through an ST-Link
OPENOCD ?= openocd
COMPILER ?= zig
BOARD ?= reference
BOARDS := $(notdir $(patsubst %/,%,$(dir $(wildcard firmware/boards/*/pins.h))))
IMAGE := build/zburst$(addprefix -,$(filter-out zig,$(COMPILER)) $(filter-out reference,$(BOARD)))
IMAGE := $(subst $() ,,$(IMAGE))

.PHONY: firmware every-firmware flash

firmware: .venv/.test
	@mkdir -p build
	$(BIN)/zburst firmware --board $(BOARD) --compiler $(COMPILER) $(addprefix --baud ,$(BAUD)) \
		-o $(IMAGE).elf -o $(IMAGE).bin

# Side by side, since linking an image takes one core for several seconds.
every-firmware: .venv/.test
	printf 'BOARD=%s\n' $(BOARDS) | xargs -n 1 -P 0 $(MAKE) --no-print-directory firmware

# From 0.11 on, OpenOCD erases only the sectors that the ELF uses, so the settings stay.
flash: firmware
	@command -v $(OPENOCD) >/dev/null || \
		{ echo "Install OpenOCD 0.11 or later, or use: zburst flash $(IMAGE).elf --port DEVICE" >&2; exit 1; }
	$(OPENOCD) -f interface/stlink.cfg -f target/stm32f4x.cfg -c "program $(IMAGE).elf verify reset exit"
