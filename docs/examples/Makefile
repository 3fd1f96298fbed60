# A sweep as separate runs of msfn, for GNU Make. Set any of these on the command line:
#   make -j4 MESH=scan.ply FLAGS= LAMBDAS="2 4 8"
MESH    := $(dir $(lastword $(MAKEFILE_LIST)))../../sample_meshes/pyramid.1.node
FLAGS   := --tag 2
LAMBDAS := 0.01 2 6 50
OUT     := out
MSFN    := msfn

NAME     := $(OUT)/$(basename $(notdir $(MESH)))
DENOISED := $(LAMBDAS:%=$(NAME).denoised.%.vtu)
REMOVED  := $(LAMBDAS:%=$(NAME).removed.%.vtu)
# A TetGen mesh is several files.
INPUTS   := $(MESH) $(wildcard $(addprefix $(basename $(MESH)),.node .ele .face .edge))

quote = '$(subst ','\'',$(1))'
# An empty file named after a variable's value: what depends on it is remade when the value changes.
stamp = $(NAME).$(1).$(firstword $(shell echo $(call quote,$($(1))) | cksum)).stamp

.PHONY: all clean
# msfn writes a file whole or not at all. This also deletes a result that it could not prove optimal.
.DELETE_ON_ERROR:

all: $(NAME).denoised.pvd $(NAME).removed.pvd

# One run makes both targets. The stem, $*, is λ as it is spelt in LAMBDAS.
$(NAME).denoised.%.vtu $(NAME).removed.%.vtu: $(INPUTS) $(call stamp,FLAGS)
	$(MSFN) denoise $(call quote,$(MESH)) $(FLAGS) --lambda $* \
	  -o $(call quote,$(NAME).denoised.$*.vtu) --removed $(call quote,$(NAME).removed.$*.vtu)

$(NAME).denoised.pvd: $(DENOISED)
$(NAME).removed.pvd: $(REMOVED)
$(NAME).denoised.pvd $(NAME).removed.pvd: $(call stamp,LAMBDAS)
	$(MSFN) series $(foreach file,$(filter %.vtu,$^),$(call quote,$(file))) -o $(call quote,$@)

$(call stamp,FLAGS) $(call stamp,LAMBDAS):
	@mkdir -p $(call quote,$(OUT))
	@rm -f $(call quote,$(basename $(basename $@))).*.stamp
	@touch $(call quote,$@)

clean:
	rm -f $(foreach ending,.denoised.*.vtu .removed.*.vtu .denoised.pvd .removed.pvd .*.stamp,$(call quote,$(NAME))$(ending))
